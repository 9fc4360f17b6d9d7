"""This module is imported by each worker that it starts, and so imports little."""

import os
import time
from contextlib import closing

from rig.library import Entry, worker


def fragile(path):
    if path == "crash":
        os._exit(1)
    time.sleep(600 * (path == "hang"))
    return Entry(path, "finished"), True


def test_a_file_that_crashes_or_holds_the_reader_stops_no_other(monkeypatch):
    with closing(worker.ReadingProcess(fragile)) as reader:
        assert "crashed" in reader.describe("crash")[0].reason
        assert reader.describe("sound")[0].status == "finished"
        monkeypatch.setattr(worker, "PATIENCE", 0.05)
        assert "was not read" in reader.describe("hang")[0].reason
