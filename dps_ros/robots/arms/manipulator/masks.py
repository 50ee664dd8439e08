"""Which of an arm's shapes may collide, for a simulator that has contacts."""

import itertools

from dps_ros.robots.arms.manipulator.mechanism import Mechanism
from dps_ros.robots.arms.manipulator.solids import TABLE


def collision_masks(arm: Mechanism, most_bits: int) -> dict[str, int]:
    """By link or obstacle. Two collide if they share a bit: those that we keep apart do.

    Bit 0 stands for the obstacles and bit 1 for the table. Pairs beyond the bits have none.
    """
    model, mj = arm.model, arm.model.mj

    def name(geom: int) -> str:
        """Links that fixed joints join go by the first one's name."""
        if geom in model.outside:
            return str(model.names[geom])
        body = mj.geom_bodyid[geom]
        while not mj.body_jntnum[body] and mj.body_parentid[body]:
            body = mj.body_parentid[body]
        return str(mj.body(body).name)

    masks = dict.fromkeys(map(name, range(mj.ngeom)), 0)
    counter, bits = itertools.count(2), {}
    for one, other in arm.pairs.geoms.tolist():
        pair = name(one), name(other)
        if other in model.outside:
            bits[pair] = int(pair[1] == TABLE)
        elif pair not in bits:
            bits[pair] = next(counter)
        for part in pair * (bits[pair] < most_bits):
            masks[part] |= 1 << bits[pair]
    return masks
