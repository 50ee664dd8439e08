"""The pairs of an arm's shapes that are checked for collision, and their clearances."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dps_ros.config import schema
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.robots.arms.manipulator.layout import Pairs
from dps_ros.robots.arms.manipulator.model import Model
from dps_ros.robots.arms.manipulator.settings import ManipulatorSettings
from dps_ros.robots.arms.manipulator.solids import TABLE

_SAMPLED_POSES = 48
"""The number of random poses at which `as_built` measures each pair."""


def candidate_pairs(model: Model, settings: ManipulatorSettings, links: list[str]) -> Pairs:
    """All pairs whose distance can change, but for adjacent links and the allowed contacts."""
    mj, valid = model.mj, [*links, *(model.names[geom] for geom in model.outside)]
    for name in itertools.chain(*settings.allowed_contacts):
        if name not in valid:
            cause = f"'{name}' is no link or obstacle; {schema.suggest(name, valid)}"
            raise SettingError("allowed_contacts", cause)
    allowed = [set(pair) for pair in settings.allowed_contacts]
    rigid = mj.body_weldid[mj.geom_bodyid].tolist()
    shaped = {rigid[geom] for geom in range(mj.ngeom) if geom not in model.outside} | {0}

    def above(body: int) -> int:
        """The next rigid part towards the root that has a shape."""
        body = mj.body_weldid[mj.body_parentid[body]]
        return int(body) if body in shaped else above(body)

    levers, geoms, reach = [model.geom_levers(geom) for geom in range(mj.ngeom)], [], []
    for first, second in itertools.combinations(range(mj.ngeom), 2):
        if first in model.outside:
            first, second = second, first
        neighbours = above(rigid[first]) == rigid[second] or above(rigid[second]) == rigid[first]
        if rigid[first] == rigid[second] or (neighbours and second not in model.outside):
            continue
        if {model.names[first], model.names[second]} not in allowed:
            geoms.append((first, second))
            # A joint that carries both shapes leaves their distance as it is.
            apart = (levers[first] > 0) != (levers[second] > 0)
            reach.append(model.by_leader(apart * (levers[first] + levers[second])))
    table = np.array(reach).reshape(len(geoms), len(model.own_rows))
    return pairs_of(
        np.array(geoms, np.int32).reshape(-1, 2), np.full(len(geoms), settings.clearance), table
    )


def pairs_of(geoms: NDArray[np.int32], clearance: Array, reach: Array) -> Pairs:
    """Pairs of geoms, with nothing known of their distances yet."""
    known = np.zeros((len(geoms), 1 + reach.shape[1]))
    known[:, 0] = -np.inf
    return Pairs(geoms, clearance, np.ascontiguousarray(reach), known)


def as_built(
    model: Model, pairs: Pairs, ranges: Array, distances: Callable[[Array], Array]
) -> Pairs:
    """The pairs, with clearances that suit the arm's construction, judged at random poses.

    A wrist's links are millimetres apart in any pose, and hulls overlap where the meshes do not. So
    shapes that are near by design keep half their usual distance, and overlapping ones are dropped.

    Args:
        model: The arm's model.
        pairs: The candidates.
        ranges: The lowest and highest value of each joint, shape (2, joints).
        distances: Gives the distance of each candidate (m) at a joint position.
    """
    poses = np.random.default_rng(0).uniform(
        ranges[0], ranges[1], (_SAMPLED_POSES, ranges.shape[1])
    )
    seen = np.array([distances(q) for q in poses])
    others = pairs.geoms[:, 1].tolist()
    is_table = np.array(
        [geom in model.outside and model.names[geom] == TABLE for geom in others], bool
    )
    usual = np.where(is_table, seen.max(axis=0), np.median(seen, axis=0))
    usual[np.isin(others, model.outside) & ~is_table] = np.inf
    kept, clearance = usual > 1e-3, np.minimum(pairs.clearance, usual / 2)
    return pairs_of(pairs.geoms[kept], clearance[kept], pairs.reach[kept])
