"""Share an experiment's runs among the cores."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from tqdm import tqdm

from dps_ros.errors import RunError
from dps_ros.process.worker_pool import WorkerPool

T = TypeVar("T")
_JOB_TIMEOUT = 3600
"""How long to wait for one run's result (s)."""


def for_each(
    work: Callable[[Any, int], T], cases: Iterable[Any], seeds: Sequence[int]
) -> dict[Any, list[T]]:
    """Run `work(case, seed)` for every pair in worker processes. Return each case's results."""
    results: dict[Any, list[T]] = {case: [] for case in cases}
    jobs, pool = list(itertools.product(results, seeds)), WorkerPool()
    try:
        pending = [pool.submit(work, *job) for job in jobs]
        for (case, _), result in zip(tqdm(jobs, leave=False, disable=None), pending, strict=True):
            results[case].append(result.result(_JOB_TIMEOUT))
    except BrokenProcessPool:
        raise RunError("a worker died, perhaps for want of memory") from None
    except futures.TimeoutError:
        raise RunError(f"a run took over {_JOB_TIMEOUT} s") from None
    finally:
        pool.close(0)
    return results
