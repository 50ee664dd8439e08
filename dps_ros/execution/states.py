"""The executor's states, and the one table of its transitions."""

from enum import Enum, auto


class State(Enum):
    """What the executor is doing. Its value is the word on `dps/status` and `/diagnostics`."""

    IDLE = "idle"
    """The robot is halted, and an order may begin."""
    PREPARING = "preparing"
    """The check, the probe, the reset, or the way back to where an order was suspended."""
    RUNNING = "running"
    HOLDING = "holding"
    """The robot keeps station between two orders."""
    STOPPING = "stopping"
    """The stop is repeated until the robot is seen to take it."""
    SUSPENDED = "suspended"
    """The state has dropped out. The robot is halted, and its order goes on afterwards."""
    WAITING = "waiting for the operator"
    """The order needs a person to place the robot, or to accept an unchecked axis."""
    PAUSED = "paused"
    FAULT = "fault"
    """A person must see to the robot."""
    ENDED = "stopped"

    @property
    def drives(self) -> bool:
        """Whether the robot may be sent any command but its stop."""
        return self in (State.PREPARING, State.RUNNING, State.HOLDING)

    @property
    def needs_resume(self) -> bool:
        """Whether nothing but `dps/resume` lets the robot move again."""
        return self in (State.WAITING, State.PAUSED, State.FAULT)


class Event(Enum):
    """What makes the executor change its state."""

    ORDER = auto()
    """An order is to begin, or to go on."""
    READY = auto()
    """The robot can set off."""
    HOLD = auto()
    """The robot is to keep station."""
    HALT = auto()
    """The robot is to stop, and a later order may move it again."""
    AT_REST = auto()
    OUTAGE = auto()
    ASK = auto()
    ALARM = auto()
    PAUSE = auto()
    RESUME = auto()
    END = auto()


_FROM_ANY = {Event.ALARM: State.FAULT, Event.PAUSE: State.PAUSED, Event.END: State.ENDED}
_FROM_DRIVING = _FROM_ANY | {Event.HALT: State.STOPPING, Event.OUTAGE: State.SUSPENDED}

TRANSITIONS: dict[State, dict[Event, State]] = {
    State.IDLE: _FROM_ANY | {Event.ORDER: State.PREPARING, Event.HOLD: State.HOLDING},
    State.PREPARING: _FROM_DRIVING
    | {Event.READY: State.RUNNING, Event.HOLD: State.HOLDING, Event.ASK: State.WAITING},
    State.RUNNING: _FROM_DRIVING | {Event.HOLD: State.HOLDING, Event.ORDER: State.PREPARING},
    State.HOLDING: _FROM_DRIVING | {Event.ORDER: State.PREPARING},
    State.STOPPING: _FROM_ANY | {Event.AT_REST: State.IDLE},
    State.SUSPENDED: _FROM_ANY | {Event.ORDER: State.PREPARING, Event.HALT: State.STOPPING},
    State.WAITING: _FROM_ANY | {Event.RESUME: State.PREPARING, Event.HALT: State.STOPPING},
    State.PAUSED: _FROM_ANY | {Event.RESUME: State.STOPPING},
    State.FAULT: _FROM_ANY | {Event.RESUME: State.STOPPING, Event.PAUSE: State.FAULT},
    State.ENDED: {},
}
"""The next state, by state and event. An event that a state does not list changes nothing."""


class StateMachine:
    """The present state, with the reason for which it was entered."""

    def __init__(self) -> None:
        self.state, self.reason = State.IDLE, ""
        self.transitions = 0
        """The number of transitions so far, by which a wait sees that it has been overtaken."""

    def fire(self, event: Event, reason: str = "") -> bool:
        """Take an event, and say whether the present state has a transition for it."""
        if (state := TRANSITIONS[self.state].get(event)) is None:
            return False
        if state is not self.state or event is Event.ALARM:
            self.reason = reason
        self.state = state
        self.transitions += 1
        return True
