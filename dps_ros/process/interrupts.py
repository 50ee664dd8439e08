"""Ctrl-C and SIGTERM as one KeyboardInterrupt, so that clean-up is not itself interrupted."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_signalled = False
_deferred = False


def install() -> None:
    """Have SIGINT and SIGTERM end the program in the same orderly way."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _handle)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Leave `nohup` its meaning.
        signal.signal(signal.SIGHUP, _handle)


def defer() -> None:
    """Raise `KeyboardInterrupt` only in `raise_if_signalled` from now on.

    rclpy's C code garbles exceptions that are raised within it.
    """
    global _deferred
    _deferred = True


def raise_if_signalled() -> None:
    """Raise `KeyboardInterrupt` if a signal has come. Every long loop calls this."""
    if _signalled:
        raise KeyboardInterrupt


@contextmanager
def restored() -> Iterator[None]:
    """Turn an error back into `KeyboardInterrupt`, if a signal has come and was not deferred.

    A library that is interrupted halfway may raise an error of its own instead.
    """
    try:
        yield
    except Exception:
        if not _deferred:
            raise_if_signalled()
        raise


def _handle(number: int, frame: FrameType | None) -> None:
    global _signalled
    if not _signalled:
        _signalled = True
        if not _deferred:
            # Half-made objects complain when they are freed, and a finaliser cannot raise.
            sys.unraisablehook = lambda _: None
            raise KeyboardInterrupt
