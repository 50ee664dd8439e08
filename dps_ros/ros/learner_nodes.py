"""The two learner nodes: the phases of `dps learn`, joined by topics."""

import time
from contextlib import closing
from typing import Any

from std_msgs.msg import Float64, String

from dps_ros.errors import RunError
from dps_ros.learning.approval import Approval
from dps_ros.learning.global_phase import run_global_phase
from dps_ros.learning.online_phase import run_online_phase
from dps_ros.learning.progress import Progress
from dps_ros.mission.mission import Mission
from dps_ros.ros import protocol
from dps_ros.ros.approval import RosOperator
from dps_ros.ros.remote_plant import RemotePlant
from dps_ros.ros.runtime import Runtime, latched
from dps_ros.store.policy_file import SavedPolicy
from dps_ros.store.run_folder import RunFolder

_REWARDS_KEPT = 2000
"""The number of rewards that are latched: the global phase may end before a plotter is found."""


def run_global_learner(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    """Run the global phase, and then keep its policy on offer."""
    publisher = runtime.publisher(String, protocol.HANDOVER, latched())
    progress = _publishing_progress(runtime)
    with runtime.in_background():
        handover = run_global_phase(mission, folder, progress)
    publisher.publish(String(data=protocol.Codec(mission).encode_handover(handover)))
    runtime.serve()  # A latched message lasts only as long as its publisher.


def run_online_learner(
    runtime: Runtime, mission: Mission, folder: RunFolder
) -> dict[str, Any] | None:
    """Wait for the global phase's policy, and run the online phase through the controller node.

    Returns the summary, or None if the run was stopped before the hand-over.
    """
    with closing(RemotePlant(runtime, mission)) as plant:
        progress = _publishing_progress(runtime)
        operator = RosOperator(runtime, mission, lambda: plant.stopped)
        handover = _await_handover(runtime, mission, plant)
        if handover is None:
            progress.say("Stopped on request, before the online phase.")
            return None
        try:
            with runtime.in_background():
                approval = Approval(mission, operator, progress.say)
                summary = run_online_phase(mission, folder, plant, handover, progress, approval)
        except RunError:
            plant.release()
            raise
        plant.release()
        operator.flush()
    return summary


def _await_handover(runtime: Runtime, mission: Mission, plant: RemotePlant) -> SavedPolicy | None:
    """The global learner's policy, or None if the run is stopped first."""
    codec, heard = protocol.Codec(mission), []
    runtime.node.create_subscription(
        String,
        protocol.HANDOVER,
        lambda text: heard.append(codec.decode_handover(text.data)),
        latched(10),
    )
    deadline = time.monotonic() + mission.plant.connect_timeout
    publishers_before = 0
    while not runtime.wait(lambda: any(heard) or plant.stopped, time.monotonic() + 0.5):
        # The global phase takes as long as it takes; what must not last is its learner's absence.
        publishers = len(runtime.node.get_publishers_info_by_topic(protocol.HANDOVER))
        if publishers != publishers_before:  # What was heard may be from one that has left.
            publishers_before = publishers
            heard.clear()
        foreign_learners = 1 if heard else 0  # What was heard is another mission's policy.
        if publishers > foreign_learners:
            deadline = time.monotonic() + mission.plant.connect_timeout
        elif time.monotonic() > deadline:
            hint = "; one has run another mission" if heard else ""
            raise RunError(f"no global_learner appeared within plant.connect_timeout{hint}")
    return next(filter(None, heard), None)


def _publishing_progress(runtime: Runtime) -> Progress:
    publisher = runtime.publisher(Float64, protocol.REWARD, latched(_REWARDS_KEPT))

    def publish(reward: float) -> None:
        publisher.publish(Float64(data=reward))

    return Progress(publish)
