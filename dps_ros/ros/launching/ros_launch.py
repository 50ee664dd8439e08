"""A plan as `launch_ros` actions. The files in `launch/` are thin callers of this.

They may be included in a user's own file, so they never shut the launch down. They end their own
processes, and `ros2 launch` exits by itself once nothing is left.
"""

import atexit
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
    SetEnvironmentVariable,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dps_ros.errors import DpsError, RunError
from dps_ros.process.host import TIED_TO_PARENT, shipped
from dps_ros.ros.launching import launch_arguments
from dps_ros.ros.launching.job import Job
from dps_ros.ros.launching.launch_arguments import Arguments, Declarations
from dps_ros.ros.launching.plan import LaunchPlan, NodeSpec
from dps_ros.simulators.base.simulator import Launch

_JOB_VARIABLE = "DPS_JOB"
"""The environment variable that marks each process of a job, a simulator's servers too."""


def learning_description(mission: str | None = None) -> Any:
    """The launch description of a learning run, by default of `mission`."""
    declared = launch_arguments.learning_declarations(mission)
    return _description(declared, launch_arguments.plan_learning)


def deployment_description() -> Any:
    """The launch description that deploys a saved policy."""
    return _description(launch_arguments.DEPLOYMENT, launch_arguments.plan_deployment)


def serving_description() -> Any:
    """The launch description that waits for goals."""
    return _description(launch_arguments.SERVING, launch_arguments.plan_serving)


def _description(
    declared: Declarations, make_plan: Callable[[Arguments], AbstractContextManager[LaunchPlan]]
) -> Any:
    def start(context: Any) -> list[Any]:
        given = launch_arguments.own_arguments(declared, context.launch_configurations)
        # Some may be a parent's or an earlier include's, since `launch` has one table for all.
        taken = launch_arguments.differing(declared, context.launch_configurations)
        get_logger("dps_ros").info(f"arguments: {taken or 'the defaults'}")
        held = ExitStack()
        atexit.register(held.close)
        try:
            return _actions(held.enter_context(make_plan(given)), held)
        except (DpsError, OSError) as error:
            held.close()
            return _failure(str(error))

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in declared.items()
    ]
    # In a group, so that our defaults and our environment stay out of a parent's.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start)])])


def _actions(plan: LaunchPlan, held: ExitStack) -> list[Any]:
    token = uuid.uuid4().hex
    environment = plan.environment | {TIED_TO_PARENT: "1", _JOB_VARIABLE: token}
    job = Job(plan.nodes, held.close)
    actions: list[Any] = [SetEnvironmentVariable(*pair) for pair in environment.items()]
    remappings, served = [tuple(rule.split(":=")) for rule in plan.wiring.remap], {}
    if not plan.mission.plant.is_real:
        world, task = plan.mission.plant_world, plan.mission.require_robot()
        launch = Launch(plan.namespace, plan.wiring.gui, environment, held, actions, remappings)
        served = {world.simulator.node: world.simulator.join_launch(launch, task, world.conditions)}
    common = {
        "namespace": f"/{plan.namespace.strip('/')}",
        "remappings": remappings,
        "output": "screen",
    }
    for node in plan.nodes:
        own = node.parameters | served.get(node.executable, {})
        values = {name: ParameterValue(text, value_type=str) for name, text in own.items()}
        actions.append(
            Node(
                package="dps_ros",
                executable=node.executable,
                parameters=[{**values, "use_sim_time": plan.wiring.use_sim_time}],
                on_exit=partial(_on_exit, job, token, node),
                **common,
            )
        )
    if plan.wiring.rviz:
        config = ["-d", str(shipped("config") / "dps.rviz")]
        actions.append(Node(package="rviz2", executable="rviz2", arguments=config, **common))
    return actions


def _on_exit(job: Job, token: str, node: NodeSpec, event: Any, context: Any) -> list[Any]:
    def is_ours(process: Any) -> bool:
        environment = (process.process_details or {}).get("env") or {}
        return environment.get(_JOB_VARIABLE) == token and process is not event.action

    if not job.exited(node, event.returncode, shutting_down=context.is_shutdown):
        return []
    ending = EmitEvent(event=ShutdownProcess(process_matcher=is_ours))
    return [ending, *(_failure(job.failure) if job.failure else [])]


def _failure(cause: str) -> list[Any]:
    """Log `cause`, and return the actions that make `ros2 launch` exit with status 1.

    Only an exception does that. It ends everything, so it is raised last, at shutdown.
    """

    def fail(event: Any, context: Any) -> None:
        if event.reason == "idle":
            raise RunError(cause)

    get_logger("dps_ros").error(cause)
    return [RegisterEventHandler(OnShutdown(on_shutdown=fail))]
