"""Seeded faults at random moments, on vehicles and arms, with the worst case of each kind."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from benchmarks.common import arguments, print_table
from benchmarks.faulty_robot import (
    ACTIVITIES,
    BAD_STATES,
    FAULTS,
    HELD,
    Result,
    meet,
)
from benchmarks.ordinary_navigation import RESETS, SILENCE, TOGETHER, Ride, ride
from benchmarks.processes import keep_ros_local
from benchmarks.wired_robot import false_alarms
from dps_ros.papers.pool import for_each

IN_PROCESS, OVER_ROS, HEALTHY = 1000, 30, 200
RIDES = {TOGETHER: 120, (SILENCE,): 30, (RESETS,): 50}
FIRST_SEED = 200_000  # The others are for development.
Case = tuple[str, str, str]
CASES = [
    (fault, activity, family)
    for family, faults in FAULTS.items()
    for fault in faults
    for activity in (["way home"] * 2 if fault == HELD else ACTIVITIES)
]


def draw(meeting: Callable[..., Result | None], case: Case, seed: int) -> tuple[Case, Result]:
    """The first robot, from `seed` on, that gets as far as the case's activity."""
    results = (meeting(seed + attempt * 10_007, *case) for attempt in range(100))
    return case, next(filter(None, results))


def _in_process(_: None, seed: int) -> tuple[Case, Result]:
    return draw(meet, CASES[seed % len(CASES)], seed)


def _over_ros(_: None, seed: int) -> tuple[Case, Result]:
    from benchmarks.faults_over_ros import CTRL_Z, HUNG_CONTROLLER, HUNG_GUARD, meet_over_ros

    keep_ros_local()
    kinds = [
        (fault, family)
        for family, faults in FAULTS.items()
        for fault in (*faults, HUNG_GUARD, HUNG_CONTROLLER, CTRL_Z)
    ]
    fault, family = kinds[seed % len(kinds)]
    activity = np.random.default_rng(seed).choice(["episode", "probe", "way home", "deployment"])
    return draw(meet_over_ros, (fault, "way home" if fault == HELD else activity, family), seed)


def campaign(work: Callable[[None, int], tuple[Case, Result]], count: int) -> None:
    """The seconds are to our last driving command; for a drop, from the link's return."""
    groups: dict[tuple[str, str], list[Result]] = {}
    for (fault, _, family), result in for_each(work, [None], range(FIRST_SEED, FIRST_SEED + count))[
        None
    ]:
        groups.setdefault((fault, family), []).append(result)
    header = ["Fault", "Robot", "Runs", "Travel", "Seconds", "Left moving", "Set off", "Scored"]
    print_table(header, itertools.starmap(_row, groups.items()))


def _row(kind: tuple[str, str], results: list[Result]) -> Iterable[object]:
    travel, seconds, *counts, _ = zip(*results, strict=True)
    far = f"{max(travel):.2f} {'rad' if kind[1] == 'arm' else 'm'}" * (kind[0] in BAD_STATES)
    return [*kind, len(results), far, f"{max(seconds):.1f}", *map(sum, counts)]


def _alarms(_: None, seed: int) -> list[str]:
    return false_alarms(seed) + false_alarms(seed, at_rest=True)


def healthy() -> None:
    alarms = for_each(_alarms, [None], range(FIRST_SEED, FIRST_SEED + HEALTHY))[None]
    print(f"{sum(map(bool, alarms))} of {HEALTHY} healthy plants raised an alarm.")
    for seed, texts in enumerate(alarms, FIRST_SEED):
        for text in texts:
            print(f"  seed {seed}: {text}")


def _ride(events: tuple[str, ...], seed: int) -> Ride:
    return ride(events, seed)


def navigation() -> None:
    rows = []
    for events, count in RIDES.items():
        results = for_each(_ride, [events], range(FIRST_SEED, FIRST_SEED + count))[events]
        event = "; ".join(events)
        stopped, lost = (
            sum(one.stops > 0 for one in results),
            sum(bool(one.lost) for one in results),
        )
        rows.append([event, len(results), stopped, lost])
        for seed, one in enumerate(results, FIRST_SEED):
            for cause in one.lost:
                print(f"  {event}, seed {seed}: {cause}", flush=True)
    print_table(["Event", "Robots", "Ever halted", "With a goal lost"], rows)


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        "process": partial(campaign, _in_process, IN_PROCESS),
        "ros": partial(campaign, _over_ros, OVER_ROS),
        "healthy": healthy,
        "navigation": navigation,
    }
    for name in arguments(__doc__, parts, seeds=False).only:
        parts[name]()


if __name__ == "__main__":
    main()
