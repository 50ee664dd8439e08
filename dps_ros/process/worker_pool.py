"""A pool of processes that never outlive their parent, and can be ended in the middle of a job."""

import multiprocessing
import os
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from multiprocessing.util import Finalize
from typing import Any, TypeVar

from dps_ros.process.host import end_with_parent

T = TypeVar("T")


class WorkerPool(ProcessPoolExecutor):
    """A pool of `count` spawned processes, by default one for each core, that end with ours.

    A worker calls `on_exit` when it ends in order.
    """

    def __init__(self, count: int | None = None, on_exit: Callable[[], None] | None = None) -> None:
        self._others = set(multiprocessing.active_children())
        # Spawned, since forking a process with DDS threads is not safe.
        super().__init__(count, multiprocessing.get_context("spawn"), _start_worker, (on_exit,))

    def close(self, patience: float) -> None:
        """Drop the waiting jobs, and give each worker that many seconds before it is killed."""
        workers = set(multiprocessing.active_children()) - self._others
        self.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.join(patience)
            worker.kill()


def _start_worker(on_exit: Callable[[], None] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C ends.
    end_with_parent()
    if on_exit:
        Finalize(None, on_exit, exitpriority=0)


class SpareWorker(Executor):
    """One process with the lowest priority. If it dies its job fails, and the next gets another."""

    def __init__(self) -> None:
        self._pool = self._started()

    def submit(self, work: Callable[..., T], /, *arguments: Any, **options: Any) -> Future[T]:
        try:
            return self._pool.submit(work, *arguments, **options)
        except BrokenExecutor:
            self.close()
            self._pool = self._started()
            return self._pool.submit(work, *arguments, **options)

    def close(self) -> None:
        """End the process, and any job that it has."""
        self._pool.close(0)

    @staticmethod
    def _started() -> WorkerPool:
        pool = WorkerPool(1)
        pool.submit(os.nice, 19)
        return pool
