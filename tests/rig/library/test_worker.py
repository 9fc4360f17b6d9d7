import sys
from contextlib import closing

from rig.library import worker

FRAGILE = """
import os, time
from rig.library import Entry, worker

def describe(path):
    if path == "crash":
        os._exit(1)
    time.sleep(600 * (path == "hang"))
    return Entry(path, "finished"), True

worker.serve(describe)
"""


def test_a_file_that_crashes_or_holds_the_reader_stops_no_other(monkeypatch):
    with closing(worker.ReadingProcess([sys.executable, "-c", FRAGILE])) as reader:
        assert "crashed" in reader.describe("crash")[0].reason
        assert reader.describe("sound\udcff ß")[0].path == "sound\udcff ß"
        monkeypatch.setattr(worker, "PATIENCE", 0.2)
        assert "took too long" in reader.describe("hang")[0].reason
