"""A program written against a release keeps working."""

from tests.release import interface


def test_the_declared_interface_is_all_there_and_all_pinned():
    present, pinned = interface.present(), interface.pinned()
    assert not sorted(pinned - present), "released, so it has to stay"
    assert not sorted(present - pinned), "pin it with: python -m tests.release.interface"
