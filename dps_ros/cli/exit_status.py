"""Turn what a program raises into a message and an exit status."""

import atexit
import gc
import os
import sys
import traceback
from collections.abc import Callable

from dps_ros.errors import DpsError
from dps_ros.process import interrupts, shutdown

_COLLECTION_INTERVAL = 50_000
"""The number of allocations between two garbage collections."""


def run_program(
    name: str,
    program: Callable[[], int | None],
    on_interrupt: str = "",
    *,
    interrupt_status: int = 130,
) -> int:
    """Run `program`, turn what it raises into a message, and return the exit status.

    Args:
        name: The program's name, which begins any message.
        program: The work to do. It returns its exit status, or None for 0.
        on_interrupt: The message to print after Ctrl-C or SIGTERM, if any.
        interrupt_status: The exit status after such a signal.
    """
    # The matrices here are tiny; BLAS threads would only take the cores from the other nodes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Our imports make half a million objects that never die; each search of them is a pause.
    gc.set_threshold(_COLLECTION_INTERVAL)
    atexit.register(gc.freeze)
    interrupts.install()
    status = 1
    try:
        with interrupts.restored():
            status = program() or 0
    except KeyboardInterrupt:
        if on_interrupt:
            print(f"\n{name}: {on_interrupt}", file=sys.stderr)
        status = interrupt_status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (DpsError, OSError) as error:
        print(f"{name}: error: {error}", file=sys.stderr)
        status = error.exit_status if isinstance(error, DpsError) else 1
    except Exception:
        if not shutdown.is_pending():
            raise
        traceback.print_exc()  # Now, since `finish` may end the process.
    finally:
        shutdown.finish(status)
    return status
