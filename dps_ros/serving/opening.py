"""Put a server together from its folder."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from dps_ros import search
from dps_ros.control.control_law import Memory
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.model_file import StoredModel
from dps_ros.estimation.identification.response import step_response
from dps_ros.execution.orders import Correction, Order, station
from dps_ros.mission.mission import Mission
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.serving.dispatcher import Dispatcher
from dps_ros.serving.folder import ServiceFolder
from dps_ros.serving.learner import Learner
from dps_ros.serving.moving_horizon import MovingHorizonEstimator
from dps_ros.serving.server import Server
from dps_ros.serving.state_ensemble import StateEnsemble
from dps_ros.serving.statuses import Audience, Statuses
from dps_ros.serving.warm_starts import WarmStartCache


def open_server(
    mission: Mission,
    folder: ServiceFolder,
    known: StoredModel,
    audience: Audience,
    pool: Executor,
    send: Callable[[Order], None],
    now: Callable[[], float],
) -> Server:
    """Build a server that goes on from `folder`, with its kernels compiled.

    Args:
        mission: The robot and its limits.
        folder: Where the server keeps its model, its goals and its warm starts.
        known: The model and the disturbance to begin with.
        audience: Where statuses go.
        pool: Runs the fits in the background.
        send: Passes an order on to the executor.
        now: The clock (s).
    """
    task = mission.robot_task.with_own_controller()
    _compile(mission, task, known)
    folder.goals.recover()
    learner = Learner(mission, task, folder, known, pool, audience.say)
    warm_starts = WarmStartCache(folder.corrections)
    statuses = Statuses(audience, folder.goals, learner.model_now)
    dispatcher = Dispatcher(task, warm_starts, statuses, send)
    return Server(mission, task, learner, dispatcher, warm_starts, statuses, now)


def _compile(mission: Mission, task: RobotTask, known: StoredModel) -> None:
    """Call every kernel now, so that the first goal is as prompt as the others."""
    estimator = MovingHorizonEstimator(task, known.model, known.surroundings)
    handling = task.robot.handling
    state = handling.ready_at(mission.reference.start)
    estimator.add(np.hstack([0.0, state, handling.stop]))
    states = StateEnsemble(
        task, estimator, Memory(handling.stop, np.zeros(DIMENSIONS)), mission.rng("warm")
    )
    reference = station(task, 0, state, None, 1.0).reference(task).between(0, 2)
    states.advance(Correction(), reference)
    states.ensemble(reference).merits(Correction().law(reference), [1])
    if handling.is_regulated:
        plain = Correction(response=step_response(task, estimator.conditions(), state))
        states.episode(plain, reference)
    reference.motion(states.episode(Correction(), reference).trace).seconds_within(1.0)
    for method in ("cma_es", "pi_bb"):
        search.create(method, x0=np.zeros(2))
