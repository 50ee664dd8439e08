"""Ctrl-C and SIGTERM as one KeyboardInterrupt, so that clean-up is not itself interrupted."""

import signal
from types import FrameType

_signalled = False


def install() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _handle)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Leave `nohup` its meaning.
        signal.signal(signal.SIGHUP, _handle)


def raise_if_signalled() -> None:
    """For long loops: Python drops an exception that is raised inside a destructor."""
    if _signalled:
        raise KeyboardInterrupt


def _handle(number: int, frame: FrameType | None) -> None:
    global _signalled
    if not _signalled:
        _signalled = True
        raise KeyboardInterrupt
