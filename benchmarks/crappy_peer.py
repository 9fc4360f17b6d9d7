"""Stream through crappy's IOBlock and HDFRecorder, and print what was sent and what was stored.

It runs under the interpreter that has crappy: python crappy_peer.py FILE BLOCKS_PER_S SECONDS ROWS
"""

import json
import multiprocessing
import sys
import time

import crappy
import numpy as np
import tables

CHANNELS = 8
DRAIN_SECONDS = 0.5


class PacedCard(crappy.inout.InOut):
    """Gives blocks on a card's clock, then falls silent so that the link can drain."""

    def __init__(self, rate, seconds, rows, sent):
        super().__init__()
        self._rate, self._seconds, self._sent = rate, seconds, sent
        self._block = np.random.default_rng(0).random((rows, CHANNELS), "f4")
        self._times = np.arange(rows, dtype="f8")

    def start_stream(self):
        self._started = time.perf_counter()

    def get_stream(self):
        elapsed = time.perf_counter() - self._started
        if elapsed > self._seconds:
            time.sleep(0.01)
            return None
        time.sleep(max(self._sent.value / self._rate - elapsed, 0))
        self._sent.value += 1
        return [self._times, self._block]

    def stop_stream(self):
        pass


class Timer(crappy.blocks.Block):
    def __init__(self, seconds):
        super().__init__()
        self.freq, self._seconds = 10, seconds

    def loop(self):
        if time.time() - self.t0 > self._seconds:
            self.stop()


def main():
    path, rate, seconds, rows = sys.argv[1], *map(float, sys.argv[2:4]), int(sys.argv[4])
    sent = multiprocessing.Value("q", 0)
    card = crappy.blocks.IOBlock(
        "PacedCard", streamer=True, freq=None, rate=rate, seconds=seconds, rows=rows, sent=sent
    )
    recorder = crappy.blocks.HDFRecorder(path, atom="float32", flush_period=1)
    crappy.link(card, recorder)
    _timer = Timer(seconds + DRAIN_SECONDS)  # crappy holds its blocks only weakly
    crappy.start(no_raise=True)
    with tables.open_file(path) as file:
        print(json.dumps({"sent": sent.value * rows, "stored": int(file.root.table.nrows)}))


if __name__ == "__main__":
    main()
