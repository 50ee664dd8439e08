"""An order as the executor carries it out: its reference, its law, and how far it has got."""

import time
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from dps_ros.control.control_law import Recording
from dps_ros.control.live import LiveEpisode
from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.execution.guidance.guide import Guide
from dps_ros.execution.orders import Order
from dps_ros.mission.mission import Mission
from dps_ros.policies import Law


class Purpose(Enum):
    """Who has asked for a job, which decides how it begins and what an outage means to it."""

    TRIAL = auto()
    """A learner's episode or an identification drive. It begins with the mission's reset."""
    DEPLOYMENT = auto()
    """A saved policy, from a start that a person has brought the robot to."""
    GOAL = auto()
    """A planner's goal, from wherever the robot is."""
    STATION = auto()
    """The executor's own station keeping, between a planner's goals."""


@dataclass
class Job:
    """A reference with the law that follows it. `live` has its progress once it has set off."""

    order: Order
    purpose: Purpose
    reference: Reference
    law: Law
    repeats: bool = False
    """Whether the next episode of its reference follows it without a reset."""
    scores_slowly: bool = False
    """Whether scoring takes so long that the robot must be halted first, lest a command be late."""
    live: LiveEpisode | None = None
    guide: Guide | None = None
    """What moves the reference of `live`, unless it is a trial, which is timed as in a search."""
    has_succeeded: bool = False
    contact_ahead: str | None = None
    """What its last command was about to make the robot touch, if that has ended it."""
    suspension: str | None = None
    """Why it waits to go on, if it does."""
    outages: int = 0
    outages_without_headway: int = 0
    resumed_at: int = 0
    """The step from which it last went on."""

    @property
    def survives_outages(self) -> bool:
        """Whether the job goes on after an outage. A trial with a reset is simply run again."""
        return self.purpose is not Purpose.TRIAL or self.repeats

    @property
    def is_complete(self) -> bool:
        """Whether it has been driven to the end of its reference."""
        return self.live is not None and self.live.is_over

    def amend(self, order: Order) -> None:
        """Go on with the correction, the current and the placement of `order`."""
        if order.current != self.order.current:
            self.reference.face(order.current, order.crab)
        if self.guide:
            self.guide.place(order.placement)
        self.order, self.law = order, order.correction.law(self.reference)
        if self.live:
            self.live.adopt(self.law)


def goal_job(task: RobotTask, order: Order) -> Job:
    """The job of a planner's order. That takes seconds for a goal of hours."""
    start = task.robot.handling.ready_at(np.array(order.start))
    reference = order.reference(task.admitting(start))
    law = order.correction.law(reference)
    slow = scores_slowly(task, reference, law)
    return Job(order, Purpose.GOAL, reference, law, scores_slowly=slow)


def policy_job(
    mission: Mission, order: Order, purpose: Purpose, reference: Reference, law: Law
) -> Job:
    """The job of a trial or a deployment."""
    unreset = purpose is Purpose.DEPLOYMENT or mission.plant.reset == "none"
    return Job(order, purpose, reference, law, repeats=unreset and reference.goal.repeats)


def scores_slowly(task: RobotTask, reference: Reference, law: Law) -> bool:
    """Score a made-up episode, and say whether that takes much of `safety.state_timeout`."""
    states = np.tile(task.robot.handling.ready_at(reference.start), (reference.steps + 1, 1))
    trace = Recording.around(states, law, reference.shape, task.axes).trace(reference.times)
    motion = reference.motion(trace)
    for score in (motion.seconds_within, motion.swing):  # A later goal may need these kernels.
        score(1.0)
    began = time.thread_time()
    reference.score(trace, "")
    return time.thread_time() - began > task.safety.state_timeout / 4
