"""Clean-up that may never return, and so comes after a program's last message, with a deadline.

Fast DDS can spin for ever if it meets a peer's goodbye while it deletes its own participant
(eProsima/Fast-DDS#6513). It holds the GIL meanwhile, so no Python thread or handler can step in.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import CLOCK_MONOTONIC

from dps_ros.process.host import libc

_STEP_TIMEOUT = 2
"""The time that a step may take (s), which is less than `dps launch` waits before it kills."""
_SIGEV_THREAD = 2
_postponed: list[Callable[[], object]] = []


class _Sigevent(ctypes.Structure):
    """Linux's `struct sigevent`, as far as `SIGEV_THREAD` needs it."""

    _fields_ = (
        ("value", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_char * 64),
    )


def postpone(step: Callable[[], object]) -> None:
    """Register a clean-up `step`, which `finish` will take."""
    _postponed.append(step)


def is_pending() -> bool:
    """Whether `finish` has anything to do."""
    return bool(_postponed)


def finish(status: int) -> None:
    """Take the postponed steps. If they hang, the process exits with `status`."""
    while _postponed:
        with suppress(OSError):
            print(end="", flush=True)
        with _exit_after(_STEP_TIMEOUT, status):
            _postponed.pop()()


@contextmanager
def _exit_after(seconds: int, status: int) -> Iterator[None]:
    """End the process if the context lasts longer than `seconds`.

    This uses a POSIX timer, whose thread calls `_exit(status)` without Python.
    """
    if libc is None or not hasattr(libc, "timer_create"):  # It has that from glibc 2.34.
        yield
        return
    timer = ctypes.c_void_p()
    event = _Sigevent(status, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    if libc.timer_create(CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)):
        yield
        return
    libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)
    try:
        yield
    finally:
        libc.timer_delete(timer)
