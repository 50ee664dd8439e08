"""The uncertain model parameters of the simulation, as a box to sample from or to fit within."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dps_ros.config import schema
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array


class ParameterIndex(NamedTuple):
    """The index of one scalar model parameter: its key, and its place if the key holds a list."""

    key: str
    place: int | None

    @property
    def name(self) -> str:
        """The parameter's name, such as `mass` or `current[0]`."""
        return self.key if self.place is None else f"{self.key}[{self.place}]"

    def value_in(self, conditions: Any) -> float:
        """The slot's value in `conditions`, where one number may stand for a whole list."""
        value = getattr(conditions, self.key)
        return float(value if self.place is None or np.isscalar(value) else value[self.place])


def with_values(conditions: Any, slots: Sequence[ParameterIndex], values: Array) -> Any:
    """A copy of `conditions`, with each of the parameters `slots` set to its entry in `values`."""
    changes: dict[str, Any] = {}
    for (key, i), value in zip(slots, values.tolist(), strict=True):
        if i is None:
            changes[key] = value
        else:
            items = changes.get(key, getattr(conditions, key))
            changes[key] = (*items[:i], value, *items[i + 1 :])
    return dataclasses.replace(conditions, **changes)


class Ranges:
    """The box of `simulation.ranges`, around the conditions `believed`.

    Attributes:
        given: `[low, high]` for each key, as plain data.
        slots: The scalar parameters whose range has a width.
        low: Their lower bounds, of shape (len(slots),).
        high: Their upper bounds, likewise.
    """

    def __init__(self, believed: Any, given: Mapping[str, Any]) -> None:
        self.believed = believed
        self.given: dict[str, Any] = {}
        self.slots: list[ParameterIndex] = []
        sides = []
        for key, pair in given.items():
            low, high = self.given[key] = self._read(key, pair)
            value = getattr(believed, key)
            if np.shape(low) != np.shape(value):
                # One value for all thrusters may have a range for each, but not the reverse.
                if np.ndim(value):
                    raise SettingError(key, f"expected [low, high], each of {len(value)} values")
                self.believed = dataclasses.replace(self.believed, **{key: (value,) * len(low)})
            if isinstance(low, list):
                uncertain = [i for i in range(len(low)) if low[i] < high[i]]
                self.slots += [ParameterIndex(key, i) for i in uncertain]
                sides += [(low[i], high[i]) for i in uncertain]
            elif low < high:
                self.slots.append(ParameterIndex(key, None))
                sides.append((low, high))
        self.low, self.high = np.array(sides, dtype=float).reshape(-1, 2).T

    def __len__(self) -> int:
        return len(self.slots)

    def draw(self, count: int, rng: np.random.Generator) -> list[Any]:
        """Conditions for `count` episodes, by Latin hypercube sampling of the ranges."""
        shares = latin_hypercube(count, len(self), rng)
        rows = self.low + shares * (self.high - self.low)
        return [with_values(self.believed, self.slots, row) for row in rows]

    def _read(self, key: str, pair: Any) -> list[Any]:
        cls = type(self.believed)
        schema.refuse_unknown([key], schema.keys(cls))
        if not isinstance(pair, list) or len(pair) != 2:
            raise SettingError(key, f"expected [low, high], got {schema.brief(pair)}")
        low, high = (schema.plain(schema.convert_field(cls, key, side)) for side in pair)
        if (
            np.asarray(low).dtype != float
            or np.ndim(low) > 1
            or getattr(self.believed, key) is None
        ):
            raise SettingError(key, "only real numbers can have a range")
        if np.shape(low) != np.shape(high):
            raise SettingError(key, "expected [low, high], but the two differ in length")
        if np.any(np.greater(low, high)):
            raise SettingError(key, "expected [low, high], but the first is higher")
        return [low, high]


def latin_hypercube(count: int, size: int, rng: np.random.Generator) -> Array:
    """A centred Latin hypercube sample of the unit cube, of shape (count, size).

    Each axis is cut into `count` strata with one point at the middle of each, so that even a few
    points span every axis.
    """
    strata = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
    return np.asarray((strata + 0.5) / count)
