"""The layout of a robot's state and command vectors.

A state is the coordinates followed by their rates. The first coordinates are the axes, which
commands move and the fence bounds. Any others are angles.
"""

import numpy as np

from dps_ros.maths.arrays import Array


class Axes:
    """The names and positions of the entries in a robot's state and command.

    Args:
        names: The axes, as on the user's topics.
        angles: The coordinates that follow the axes, such as a vehicle's heading.
        commands: The entries of a command. By default a command is the axes' velocities.
    """

    unit = "rad"
    spatial = False
    """Whether the axes are the tool's Cartesian position."""
    endless: tuple[str, ...] = ()
    """The axes that turn without end, whose angles a robot may report within one turn."""
    top_speeds: Array | float = np.inf
    """The most that each axis may be asked for (`unit`/s)."""

    def __init__(
        self, names: tuple[str, ...], angles: tuple[str, ...] = (), commands: tuple[str, ...] = ()
    ) -> None:
        self.names, self.angles, self.commands = names, angles, commands or names
        self.count, self.coordinates = len(names), len(names) + len(angles)

    def position(self, states: Array) -> Array:
        """The axes' values in a state, or in each row of states (`unit`)."""
        return states[..., : self.count]

    def velocity(self, states: Array) -> Array:
        """The axes' rates in a state, or in each row of states (`unit`/s)."""
        return states[..., self.coordinates : self.coordinates + self.count]

    def commanded_velocity(self, state: Array, command: Array) -> Array:
        """The rates of the axes that `command` asks of a robot in `state` (`unit`/s)."""
        return command

    def uprightness(self, state: Array) -> float:
        """The cosine of the angle between the body's own vertical and the world's."""
        return 1.0

    def commanded_rates(self, state: Array, command: Array) -> Array:
        """The `commanded_velocity`, and then the rates of any angles that commands turn (rad/s)."""
        return np.append(self.commanded_velocity(state, command), command[self.count :])

    def is_blocked(self, state: Array, axis: int, rate: float) -> bool:
        """Whether the environment may keep an axis from moving at `rate` (`unit`/s)."""
        return False

    def moved(self, state: Array, move: Array) -> Array:
        """The state after the axes have moved by `move`, as far as they can."""
        moved = state.copy()
        moved[: self.count] += move
        return moved

    def as_own_states(self, states: Array) -> Array:
        """Convert rows of states from another model with the same commands to this layout."""
        return states
