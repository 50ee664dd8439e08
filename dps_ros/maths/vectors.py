"""Vectors and quaternions as tuples, which compiled code keeps in registers."""

import math

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel

Vector = tuple[float, float, float]
"""A vector's x, y and z."""
Quaternion = tuple[float, float, float, float]
"""A quaternion's w, x, y and z."""
Matrix = tuple[Vector, Vector, Vector]
"""A 3 by 3 matrix, as its rows."""


@kernel
def triple_at(values: Array, first: int) -> Vector:
    """The three entries of `values` from the index `first` on."""
    return values[first], values[first + 1], values[first + 2]


@kernel
def add(a: Vector, b: Vector, factor: float) -> Vector:
    """The sum a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def times(a: Vector, b: Vector) -> Vector:
    """The product on each axis: a diagonal matrix times a vector."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def rows_from_wxyz(q: Quaternion) -> Matrix:
    """The rotation matrix R of a unit quaternion, from the body frame to the world's."""
    w, x, y, z = q
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
        (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
        (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
    )


@kernel
def to_world(r: Matrix, a: Vector) -> Vector:
    """A body-frame vector in the world frame: R a."""
    return dot(r[0], a), dot(r[1], a), dot(r[2], a)


@kernel
def to_body(r: Matrix, a: Vector) -> Vector:
    """A world-frame vector in the body frame: Rᵀ a."""
    return add(add(add((0.0, 0.0, 0.0), r[0], a[0]), r[1], a[1]), r[2], a[2])


@kernel
def turned(q: Quaternion, omega: Vector, seconds: float) -> Quaternion:
    """The attitude `q` after `seconds` at the body rates `omega` (rad/s), by one Euler step."""
    w, axis = q[0], (q[1], q[2], q[3])
    x, y, z = add(axis, add(cross(axis, omega), omega, w), seconds / 2)
    w -= dot(axis, omega) * seconds / 2
    scale = 1 / math.sqrt(w * w + x * x + y * y + z * z)
    return scale * w, scale * x, scale * y, scale * z
