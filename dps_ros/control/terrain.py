"""Terrain following: the offset, or lift, by which the seabed raises or lowers a reference."""

import math

from dps_ros.control.tables import ReferenceTables
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip

Pair = tuple[float, float]

LIFT_SPEED = 0.5
"""How fast a reference rises or falls with the seabed, as a share of `max_command`."""


@kernel
def follow_terrain(
    reference: ReferenceTables, row: int, before: Pair, seabed: float, period: float, speed: float
) -> Pair:
    """Follow the terrain for one step.

    Args:
        reference: The reference, with the altitudes that it asks for.
        row: The present row of `reference`.
        before: The last result. An altitude of NaN means that a depth was kept.
        seabed: The height of the seabed (m), or NaN if that is unknown.
        period: The control period (s).
        speed: The limit on the offset's rate of change (m/s).

    Returns:
        The next terrain offset of the reference, and the altitude that it aims for (m).
    """
    (lift, altitude), wanted = before, reference.altitude[row]
    share, max_step = period / max(reference.time_to_climb[row], period), speed * period
    if math.isnan(wanted):
        return lift - clip(share * lift, max_step), math.nan
    if math.isnan(seabed):
        return lift, altitude
    present = reference.position[row, 2] + lift - seabed
    altitude = present if math.isnan(altitude) else altitude
    if math.isfinite(wanted):
        altitude += share * (wanted - altitude)
    return lift + clip(altitude - present, max_step), altitude


def climbing_pace(
    reference: ReferenceTables, row: int, lift: float, seabed: float, speed: float
) -> float:
    """The largest share of its speed at which a leg can go, and still change its height evenly.

    The arguments are those of `follow_terrain`.
    """
    seconds, altitude = reference.time_to_climb[row], reference.altitude[row]
    wanted = 0.0 if math.isnan(altitude) else seabed + altitude - reference.position[row, 2]
    needed = abs(wanted - lift) / speed
    return float(seconds / needed) if 0 < seconds < needed < math.inf else 1.0
