"""A program written against a release keeps working."""

import re

from tests.release import interface
from tests.release.commands import SAME_JSON_AS_RUN


def test_the_declared_interface_is_all_there_and_all_pinned():
    present, pinned = interface.present(), interface.pinned()
    assert not sorted(pinned - present), "released, so it has to stay"
    assert not sorted(present - pinned), "pin it with: python -m tests.release.interface"


def test_every_command_that_prints_json_has_its_keys_pinned():
    text = interface.PINNED.read_text("utf-8")
    printing = set(re.findall(r"(?m)^command fatigue-rig (.+) --json$", text))
    assert printing - set(re.findall(r"(?m)^json ([^:]+):", text)) == SAME_JSON_AS_RUN
