"""The nodes' entry points, for `ros2 run` and for `python -m dps_ros.cli.nodes NAME`."""

import os
import sys
from functools import partial
from importlib import import_module

from dps_ros.cli.exit_status import run_program
from dps_ros.process.host import TIED_TO_PARENT, end_with_parent, require_rclpy


def run_node(name: str) -> int:
    """Run the node `name`, and return its exit status."""
    launched = TIED_TO_PARENT in os.environ
    if launched:
        end_with_parent()

    def program() -> None:
        # Imported only here, so that Ctrl-C during a slow import gives no traceback.
        require_rclpy()
        if name == "guard":  # It stays small, and so imports no mission.
            import_module("dps_ros.ros.guard").run_guard()
        else:
            import_module("dps_ros.cli.node_programs").run(name)

    if launched and name == "online_learner":  # Its status 0 would mean that the job is done.
        return run_program(name, program, "interrupted; the same command resumes the run")
    # A signal is how `ros2 launch` ends the other nodes; it calls any status but 0 a death.
    return run_program(name, program, interrupt_status=0 if launched else 130)


global_learner = partial(run_node, "global_learner")
online_learner = partial(run_node, "online_learner")
controller = partial(run_node, "controller")
planner = partial(run_node, "planner")
simulator = partial(run_node, "simulator")
gazebo_bridge = partial(run_node, "gazebo_bridge")
gz_bridge = partial(run_node, "gz_bridge")
ardusub = partial(run_node, "ardusub")
guard = partial(run_node, "guard")

if __name__ == "__main__":
    sys.exit(run_node(sys.argv[1]))
