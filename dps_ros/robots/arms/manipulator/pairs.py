"""Which shapes are kept apart, and by how much."""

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

_POSES = 48


def candidate_pairs(model: Model, settings: ManipulatorSettings, links: list[str]) -> Pairs:
    """All whose distance can change, but for neighbouring links and the allowed contacts."""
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
    for one, other in itertools.combinations(range(mj.ngeom), 2):
        one, other = (other, one) if one in model.outside else (one, other)
        neighbours = above(rigid[one]) == rigid[other] or above(rigid[other]) == rigid[one]
        if rigid[one] == rigid[other] or (neighbours and other not in model.outside):
            continue
        if {model.names[one], model.names[other]} not in allowed:
            geoms.append((one, other))
            # A joint that carries both shapes leaves their distance as it is.
            apart = (levers[one] > 0) != (levers[other] > 0)
            reach.append(model.by_leader(apart * (levers[one] + levers[other])))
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
    """Shapes that are near by design keep half their usual distance, and overlapping ones none.

    A wrist's links are millimetres apart in any pose, and hulls overlap where the meshes do not.
    """
    poses = np.random.default_rng(0).uniform(ranges[0], ranges[1], (_POSES, ranges.shape[1]))
    seen = np.array([distances(q) for q in poses])
    others = pairs.geoms[:, 1].tolist()
    is_table = np.array(
        [one in model.outside and model.names[one] == TABLE for one in others], bool
    )
    usual = np.where(is_table, seen.max(axis=0), np.median(seen, axis=0))
    usual[np.isin(others, model.outside) & ~is_table] = np.inf
    kept, clearance = usual > 1e-3, np.minimum(pairs.clearance, usual / 2)
    return pairs_of(pairs.geoms[kept], clearance[kept], pairs.reach[kept])
