"""The added mass and the drag of a model's Hydrodynamics plugins."""

import re
from typing import NamedTuple

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.sdf_elements import is_true, named, number
from dps_ros.robots.marine.sdf.body import Body, link_of

_AXES = tuple(zip("xyzkmn", "UVWPQR", strict=True))
ADDED_MASS = tuple(f"{force}Dot{speed}" for force, speed in _AXES)
LINEAR_DRAG = tuple(force + speed for force, speed in _AXES)
QUADRATIC_DRAG = tuple(f"{force}{speed}abs{speed}" for force, speed in _AXES)
_UNSIGNED = tuple(force + speed * 2 for force, speed in _AXES)
_ANY_TERM = re.compile(r"[xyzkmn](Dot)?[UVWPQR]((abs)?[UVWPQR])?")


class Hydrodynamics(NamedTuple):
    """A model's added mass and drag on the six axes: each (6,), positive and in SI units."""

    added_mass: Array
    linear_drag: Array
    quadratic_drag: Array
    others: list[str]
    """The terms that couple two axes, which our model lacks."""


def hydrodynamics_of(body: Body) -> Hydrodynamics:
    """The sum of the Hydrodynamics plugins. One on another link counts along the nearest axes."""
    sums, others, diagonal = np.zeros((3, 6)), [], (ADDED_MASS, LINEAR_DRAG, QUADRATIC_DRAG)
    for plugin in body.hydrodynamics:
        element = plugin.element
        values = -np.array([[number(element, key, 0) for key in keys] for keys in diagonal])
        if is_true(element.findtext("disable_added_mass")):
            values[0] *= 0.0
        for key in np.array(diagonal)[values < 0]:
            raise InputError(f"<{key}> of {named(element)}: must be negative, or it adds energy")
        for term in element:
            if not _ANY_TERM.fullmatch(term.tag) or not number(element, term.tag, 0):
                continue
            if term.tag in _UNSIGNED:
                right = QUADRATIC_DRAG[_UNSIGNED.index(term.tag)]
                cause = f"pushes the same way in reverse since Gazebo Garden; write <{right}>"
                raise InputError(f"<{term.tag}> of {named(element)}: {cause}")
            if term.tag not in np.ravel(diagonal):
                others.append(term.tag)
        shares = body.local(link_of(plugin).pose())[0] ** 2
        sums += values @ np.kron(np.eye(2), shares).T
    return Hydrodynamics(sums[0], sums[1], sums[2], others)
