"""Which of an arm's shapes may collide, for a simulator that has contacts."""

import itertools

from dps_ros.robots.arms.manipulator.mechanism import Mechanism
from dps_ros.robots.arms.manipulator.solids import TABLE


def collision_masks(arm: Mechanism, most_bits: int) -> dict[str, int]:
    """The collision bitmask of each link and obstacle, by name.

    Two shapes collide if they share a bit, as the pairs that are kept apart do. Bit 0 stands for
    the obstacles and bit 1 for the table. Pairs beyond `most_bits` get no bit.
    """
    model, mj = arm.model, arm.model.mj

    def name(geom: int) -> str:
        """The name of a geom's obstacle or link. Links fixed together go by the first one's."""
        if geom in model.outside:
            return str(model.names[geom])
        body = mj.geom_bodyid[geom]
        while not mj.body_jntnum[body] and mj.body_parentid[body]:
            body = mj.body_parentid[body]
        return str(mj.body(body).name)

    masks = dict.fromkeys(map(name, range(mj.ngeom)), 0)
    counter, bits = itertools.count(2), {}
    for first, second in arm.pairs.geoms.tolist():
        pair = name(first), name(second)
        if second in model.outside:
            bits[pair] = int(pair[1] == TABLE)
        elif pair not in bits:
            bits[pair] = next(counter)
        if bits[pair] < most_bits:
            for part in pair:
                masks[part] |= 1 << bits[pair]
    return masks
