"""Keep the garbage collector on the window's thread."""

import gc

from PySide6.QtCore import QObject, QTimer


def collect_on_this_thread(owner: QObject) -> None:
    """Python collects on whichever thread allocates, and a Qt object freed elsewhere crashes."""

    def collect() -> None:
        counts, limits = gc.get_count(), gc.get_threshold()
        due = [generation for generation in range(3) if counts[generation] > limits[generation]]
        if due:
            gc.collect(max(due))

    gc.collect()
    gc.freeze()  # the imported modules, which would make each full collection a visible pause
    gc.disable()
    timer = QTimer(owner, interval=250)
    timer.timeout.connect(collect)
    timer.start()
