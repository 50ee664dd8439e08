"""Spread the global phase's episodes over local processes or a Dask cluster."""

import math
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from dps_ros.errors import InputError, RunError
from dps_ros.learning.simulation import Job, Simulate, open_simulation
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.process.worker_pool import WorkerPool
from dps_ros.tasks import Episode

RunJobs = Callable[[Sequence[Job]], Iterator[Episode]]
"""A function that yields the episodes of jobs in their order, wherever they ran."""

_MAX_LOSSES = 3
"""The run ends once a worker has died this often on the same episode."""
_CHUNK_SECONDS = 0.05
"""The most work that goes to a worker at once, unless one episode takes longer (s)."""
_CONNECT_TIMEOUT = 10
"""The time allowed to connect to a Dask cluster, and to close it (s)."""


@contextmanager
def open_workers(mission: Mission, say: Callable[[str], None]) -> Iterator[RunJobs]:
    """A function that runs simulated episodes: here, in local processes or on a cluster."""
    settings = mission.global_phase.settings
    count = settings.workers or (_cores() if mission.simulation.is_costly(mission.task) else 1)
    remote = _Remote(uuid.uuid4().hex, mission.document)
    if settings.scheduler:
        with closing(_Cluster(remote, settings.scheduler, settings.episode_timeout)) as cluster:
            yield cluster.run
    elif count > 1:
        with closing(_Processes(remote, count, settings.episode_timeout, say)) as processes:
            yield processes.run
    else:
        with open_simulation(mission, mission.simulation, searching=True) as simulate:
            yield lambda jobs: map(simulate, jobs)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _timed_out(seconds: float) -> RunError:
    return RunError(f"no worker finished an episode in {seconds:g} s (global.episode_timeout)")


_open_simulations: dict[tuple[str, int], tuple[Simulate, ExitStack]] = {}


@dataclass(frozen=True)
class _Remote:
    """The side that runs in a worker. Each of its threads keeps one simulation for the run."""

    token: str
    document: dict[str, Any]

    def run(self, job: Job) -> Episode:
        key = (self.token, threading.get_ident())
        if key not in _open_simulations:
            mission, stack = build_mission(self.document), ExitStack()
            simulation = open_simulation(mission, mission.simulation, searching=True)
            _open_simulations[key] = (stack.enter_context(simulation), stack)
        return _open_simulations[key][0](job)

    def run_all(self, jobs: Sequence[Job]) -> tuple[list[Episode], float]:
        """The jobs' episodes, and the mean time that one took (s)."""
        began = time.perf_counter()
        episodes = [self.run(job) for job in jobs]
        return episodes, (time.perf_counter() - began) / len(jobs)

    def close(self) -> None:
        for key in [key for key in _open_simulations if key[0] == self.token]:
            _open_simulations.pop(key)[1].close()


class _Processes:
    """Runs jobs on a pool of local processes, which is restarted if a worker dies."""

    def __init__(
        self, remote: _Remote, count: int, timeout: float, say: Callable[[str], None]
    ) -> None:
        self._remote, self._count, self._timeout, self._say = remote, count, timeout, say
        self._busy = False
        self._seconds = math.inf
        """What an episode has taken of late."""
        self._start()

    def _start(self) -> None:
        self._pool = WorkerPool(self._count, self._remote.close)

    def run(self, jobs: Sequence[Job]) -> Iterator[Episode]:
        done = losses = 0
        self._busy = True
        while done < len(jobs):
            try:
                chunks = list(self._chunks(jobs[done:]))
                pending = [self._pool.submit(self._remote.run_all, chunk) for chunk in chunks]
                for chunk, future in zip(chunks, pending, strict=True):
                    episodes, self._seconds = future.result(self._timeout * len(chunk))
                    done, losses = done + len(chunk), 0
                    self._busy = done < len(jobs)
                    yield from episodes
            except futures.TimeoutError:
                raise _timed_out(self._timeout) from None
            except BrokenProcessPool:
                losses += 1
                if losses == _MAX_LOSSES:
                    raise RunError(f"a worker died {losses} times on the same episode") from None
                self._say("global: a worker died; its episodes are run again")
                self.close()
                self._start()

    def _chunks(self, jobs: Sequence[Job]) -> Iterator[Sequence[Job]]:
        """Quick episodes travel together, in ever smaller groups so that workers end at once."""
        while jobs:
            share = math.ceil(len(jobs) / (1.5 * self._count))
            size = max(min(share, int(_CHUNK_SECONDS / self._seconds)), 1)
            yield jobs[:size]
            jobs = jobs[size:]

    def close(self) -> None:
        self._pool.close(0 if self._busy else 5)


class _Cluster:
    """Runs jobs on a Dask cluster, which itself runs again whatever a lost worker had."""

    def __init__(self, remote: _Remote, address: str, timeout: float) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("global.scheduler: needs Dask; pip install distributed") from None
        self._remote, self._timeout = remote, timeout
        self._lost = (distributed.KilledWorker, futures.CancelledError, OSError)
        try:
            self._client: Any = distributed.Client(
                address, timeout=_CONNECT_TIMEOUT, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise RunError(f"global.scheduler: cannot reach {address}: {error}") from None

    def run(self, jobs: Sequence[Job]) -> Iterator[Episode]:
        try:
            for future in [self._client.submit(self._remote.run, job, pure=False) for job in jobs]:
                yield future.result(self._timeout)
        except (futures.TimeoutError, TimeoutError):
            raise _timed_out(self._timeout) from None
        except self._lost as error:
            raise RunError(f"global.scheduler: the cluster lost an episode: {error}") from None

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError, futures.TimeoutError):
                self._client.run(
                    self._remote.close, on_error="ignore", callback_timeout=_CONNECT_TIMEOUT
                )
        self._client.close(timeout=_CONNECT_TIMEOUT)
