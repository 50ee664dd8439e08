"""Every method at its defaults on both robots, and our CMA-ES against pycma."""

from collections.abc import Callable

import cma
import numpy as np

from benchmarks.common import NOISY, arguments, over_seeds, print_table
from dps_ros import search
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers.runs import global_phase, mean_reward, train
from dps_ros.papers.tasks.functions import CONVERGED, rosenbrock, sphere

_PLANTS = {"auv": NOISY, "arm": ("plant.sensor_noise=0.002",)}
_VARIANTS = {
    **{name: (name,) for name in (*search.METHODS, *search.STEPWISE_METHODS)},
    "crs, mutation": ("crs", "mutation=true", "population=null"),
    "line_search, noisy": ("line_search", "noisy=true"),
}
_ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]
_FUNCTIONS: dict[str, Callable[[Array], float]] = {
    "sphere": sphere,
    "Rosenbrock": rosenbrock,
    "rotated ellipsoid": lambda x: float(np.logspace(0, 6, 10) @ (_ROTATION @ (x - 1)) ** 2),
}
_MOST_EVALUATIONS = 30_000


def on_the_robots(seed: int) -> dict[tuple[str, str], float]:
    figures = {}
    for robot, plant in _PLANTS.items():
        handover = global_phase(load_mission(robot, seed=seed)).theta
        for label, (method, *options) in _VARIANTS.items():
            changes = [
                f"{phase}.{one}"
                for phase in ("global", "online")
                for one in (f"method={method}", *options)
            ]
            believed = load_mission(robot, [*changes, "plant={}"], seed)
            figures[label, f"{robot}, global"] = mean_reward(
                believed, global_phase(believed).theta, 1
            )
            real = load_mission(robot, [*changes, *plant], seed)
            (theta,) = train(real, [146], handover)
            figures[label, f"{robot}, online"] = mean_reward(real, theta, 100)
        figures["as handed over", f"{robot}, online"] = mean_reward(real, handover, 100)
    return figures


def evaluations_to_converge(seed: int) -> dict[tuple[str, str], float]:
    figures = {}
    for name, cost in _FUNCTIONS.items():
        ours = search.create(
            "cma_es", x0=np.zeros(10), step=0.5, seed=seed, budget=_MOST_EVALUATIONS
        )
        best = np.inf
        while best > CONVERGED and not ours.done:
            costs = np.array([cost(x) for x in ours.ask()])
            ours.tell(-costs)
            best = costs.min()
        options = {"seed": seed + 1, "CMA_active": False, "ftarget": CONVERGED, "verbose": -9}
        theirs = cma.CMAEvolutionStrategy(np.zeros(10), 0.5, options).optimize(cost)
        figures[name, "ours"] = ours.evaluations if best <= CONVERGED else np.inf
        figures[name, "pycma"] = theirs.countevals if theirs.result.fbest <= CONVERGED else np.inf
    return figures


def main() -> None:
    given = arguments(__doc__, ["robots", "cma"])
    if "robots" in given.only:
        cells = {
            key: f"{np.median(values):.2f}"
            for key, values in over_seeds(on_the_robots, given.seeds).items()
        }
        labels, columns = (dict.fromkeys(key[i] for key in cells) for i in (0, 1))
        print_table(
            ["Method", *columns],
            ([row, *(cells.get((row, c), "") for c in columns)] for row in labels),
        )
    if "cma" in given.only:
        counts = {
            key: np.median(values)
            for key, values in over_seeds(evaluations_to_converge, given.seeds).items()
        }
        pairs = ((name, counts[name, "ours"], counts[name, "pycma"]) for name in _FUNCTIONS)
        print_table(
            ["Evaluations, 10 dimensions", "ours", "pycma", "ratio"],
            (
                (name, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.2f}")
                for name, ours, theirs in pairs
            ),
        )


if __name__ == "__main__":
    main()
