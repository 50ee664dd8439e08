"""Start Gazebo's server through gazebo_ros under `ros2 launch`, if that package is installed."""

from contextlib import closing
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import GroupAction, IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource

from dps_ros.control.goal_task import GoalTask
from dps_ros.simulators.base.simulator import Launch
from dps_ros.simulators.gazebo.server_files import ServerFiles


def join_launch(launch: Launch, task: GoalTask, conditions: Any) -> dict[str, str]:
    """Add gazebo_ros's launch files to `launch`, and return the bridge node's parameters.

    The bridge, not `server_required`, ends the run if the server dies: it can say why.
    """
    try:
        share = get_package_share_directory("gazebo_ros")
    except PackageNotFoundError:
        return {}
    server = launch.held.enter_context(closing(ServerFiles(task, conditions)))
    launch.remappings.append(("/clock", "clock"))
    environment = launch.environment | server.environment | server.launchers(launch.namespace)
    programs = [("gzserver", [("world", str(server.world))])]
    if launch.gui:
        programs.append(("gzclient", []))
    for name, arguments in programs:
        source = PythonLaunchDescriptionSource(f"{share}/launch/{name}.launch.py")
        include = IncludeLaunchDescription(source, launch_arguments=arguments)
        # Our arguments are kept from it, since it has a `seed` too; that resets the environment.
        exports = [SetEnvironmentVariable(*pair) for pair in environment.items()]
        launch.actions.append(GroupAction([*exports, include], forwarding=False))
    return {"socket": str(server.socket)}
