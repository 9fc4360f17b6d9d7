"""What a long test needs from the PC: no sleep, no long pause, and an orderly stop on signals."""

import gc
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_MEANINGS = {
    "SIGINT": "Ctrl-C",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "the terminal closing (SIGHUP)",
    "SIGBREAK": "Ctrl-Break",
}


@contextmanager
def stop_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Turn signals into a request to stop. A second one does not cut the safe stop short."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for name, meaning in _MEANINGS.items():
                number = getattr(signal, name, None)
                # nohup asks for the test to outlive its terminal.
                if number is None or (
                    name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN
                ):
                    continue

                def handle(*_: object, reason: str = f"Stopped by {meaning}.") -> None:
                    stop(reason)

                restore.callback(signal.signal, number, signal.signal(number, handle))
        yield


@contextmanager
def keep_awake() -> Iterator[bool]:
    """Yield whether the system agreed not to sleep."""
    from wakepy import keep

    with keep.running(on_fail="pass") as mode:
        yield bool(mode.active)


@contextmanager
def short_pauses() -> Iterator[None]:
    """Keep the interpreter from holding up the thread that checks the limits."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(0.001)
    # A full collection of all that the libraries have made takes several blocks.
    gc.collect()
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(usual)
