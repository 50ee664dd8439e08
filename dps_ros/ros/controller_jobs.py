"""The three jobs of the controller node: a learner's trials, a planner's goals, a saved policy."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from dps_ros.control.screening import predicted
from dps_ros.errors import Interruption, RunError
from dps_ros.execution.job import Purpose
from dps_ros.execution.orders import apply_slew_limit
from dps_ros.execution.states import State
from dps_ros.learning.approval import Approval
from dps_ros.learning.plant import Outcome
from dps_ros.mission.mission import Mission
from dps_ros.policies import Law
from dps_ros.ros.approval import RosOperator
from dps_ros.ros.execution_node import ExecutionNode
from dps_ros.ros.order_port import OrderPort
from dps_ros.ros.runtime import Runtime
from dps_ros.store.journal import DECLINED
from dps_ros.tasks.episode import Trace

_LAST_RESULT_WAIT = 0.5
"""The time that the last goal's result is given to reach the planner (s)."""
_STATUS_INTERVAL = 0.1
"""The time between two checks of whether a deployment is suspended (s)."""

say = partial(print, flush=True)


def serve_trials(runtime: Runtime, mission: Mission, folder: Path) -> None:
    """Run the trials that a learner asks for, until a signal ends the process."""
    with closing(ExecutionNode(runtime, mission, folder)) as node:
        OrderPort(runtime, mission, node, "learner")
        node.executor.spin(lambda: False)


def serve_goals(runtime: Runtime, mission: Mission, folder: Path) -> None:
    """Carry out the planner node's orders until `dps/stop`."""
    apply_slew_limit(mission.robot_task)
    with closing(ExecutionNode(runtime, mission, folder, serves=True)) as node:
        node.states.listen_for_range()
        OrderPort(runtime, mission, node, "planner")
        executor = node.executor
        executor.spin(lambda: executor.state is State.ENDED and not executor.link.may_move)
        runtime.wait(lambda: False, time.monotonic() + _LAST_RESULT_WAIT)
    say("Stopped on request.")


def deploy(
    runtime: Runtime, mission: Mission, folder: Path, law: Law, keep: Callable[[Trace], None]
) -> None:
    """Run a policy once, or until `dps/stop` if its goal repeats; `RunError` if that is not met.

    `keep` is given the trace of each episode.
    """
    reference, believed = mission.reference, mission.simulation.conditions
    with runtime.in_background():  # The announcement's kernels, before the node is ready.
        predicted(mission.robot_task, law, reference, believed, reference.start)
    with closing(ExecutionNode(runtime, mission, folder)) as node:
        OrderPort(runtime, mission, node, None)
        executor = node.executor
        executor.on_result.append(lambda result: keep(result.outcome.episode.trace))
        operator = RosOperator(runtime, mission, lambda: executor.state is State.ENDED)
        approval = Approval(mission, operator, say)
        runtime.every(
            _STATUS_INTERVAL,
            lambda: approval.note_suspension(executor.job.suspension if executor.job else None),
        )
        if reference.goal.repeats:
            say("The policy runs until dps/stop or Ctrl-C, with a result for each episode.")
        drive = partial(executor.carry_out, reference, law, Purpose.DEPLOYMENT)
        outcome = approval.run("policy", law, believed, drive, searches=False)
        verdicts, failure = Counter[str](), ""
        while _goes_on(mission, outcome):
            verdicts[outcome.verdict] += 1
            if outcome.verdict == "failed":
                failure = _failure(outcome)
            outcome = approval.repeat(drive)
        executor.release()
        operator.flush()
    if outcome.interruption is Interruption.STOPPED and reference.goal.repeats:
        say("The policy was stopped.")
        if failure:
            judged = verdicts["failed"] + verdicts["succeeded"]
            raise RunError(f"in {verdicts['failed']} of {judged} episodes {failure}")
    elif outcome.verdict != "succeeded":
        raise RunError(_failure(outcome))


def _goes_on(mission: Mission, outcome: Outcome) -> bool:
    """Print what came of an episode, and say whether another is to follow."""
    episode, reference = outcome.episode, mission.reference
    verdict = {True: "succeeded", False: "did not succeed", None: "ran"}[episode.success]
    if outcome.interruption is Interruption.DROPPED:
        say(f"The policy {verdict}, and has no reward, since {episode.cause}.")
    elif episode.status == "ok":
        say(f"The policy {verdict}, with a reward of {episode.reward:.2f}.")
        say(f"That is {reference.goal.score_text(reference.motion(episode.trace))}.")
    passing = Interruption.PAUSED, Interruption.PILOT, Interruption.DROPPED
    has_passed = outcome.interruption in passing
    return reference.goal.repeats and (has_passed or episode.status == "ok")


def _failure(outcome: Outcome) -> str:
    episode = outcome.episode
    if episode.cause.endswith(DECLINED):
        return "the policy was rejected, so the robot was not moved"
    if outcome.shortfall:
        return f"the goal was not met: {outcome.reason}"
    return f"the episode is {episode.status}: {episode.cause}"
