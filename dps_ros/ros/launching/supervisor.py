"""Start a plan's nodes where the `ros2` tool is missing, and end them together."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

from dps_ros.errors import RunError
from dps_ros.process import interrupts
from dps_ros.process.host import describe_exit, end_process, end_with_parent, shipped
from dps_ros.ros.launching.plan import LaunchPlan, NodeSpec

_EXIT_TIMEOUT = 3.0
"""The time that the nodes get to exit before they are killed (s)."""


def supervise(plan: LaunchPlan, *, resumable: bool = True) -> int:
    """Run until any node exits, and return the exit status for the whole job.

    `resumable` is whether the same command would go on from where the job ends.
    """
    if plan.wiring.rviz and not shutil.which("rviz2"):
        raise RunError("rviz2 is not on PATH; source a ROS 2 installation that has it")
    children: list[subprocess.Popen[bytes]] = []
    # The nodes see that we are stopped. Without a shell, Linux would drop the signal.
    signal.signal(signal.SIGTSTP, lambda *_: os.kill(os.getpid(), signal.SIGSTOP))
    try:
        for node in plan.nodes:
            children.append(_start(_command(node, plan), plan))
        if plan.wiring.rviz:
            config = ["rviz2", "-d", str(shipped("config") / "dps.rviz")]
            children.append(_start([*config, *plan.wiring.ros_arguments(plan.namespace)], plan))
        while True:
            for node, child in zip(plan.nodes, children, strict=False):
                if (status := child.poll()) is not None:
                    return _verdict(node, status, resumable=resumable)
            interrupts.raise_if_signalled()
            time.sleep(0.02)
    finally:
        for child in children:
            child.send_signal(signal.SIGTERM)
        deadline = time.monotonic() + _EXIT_TIMEOUT
        for child in children:
            end_process(child, max(deadline - time.monotonic(), 0))


def _command(node: NodeSpec, plan: LaunchPlan) -> list[str]:
    words = [sys.executable, "-m", "dps_ros.cli.nodes", node.executable]
    words += plan.wiring.ros_arguments(plan.namespace)
    for name, value in node.parameters.items():
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return words


def _start(command: list[str], plan: LaunchPlan) -> "subprocess.Popen[bytes]":
    # In a session of its own, so that Ctrl-C reaches it once, through this process.
    return subprocess.Popen(
        command,
        env=os.environ | plan.environment,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=end_with_parent,
    )


def _verdict(node: NodeSpec, status: int, *, resumable: bool) -> int:
    """The job's exit status after `node` has exited; `RunError` if it died without saying why."""
    if status in (1, 2) or (status == 0 and node.leads):
        return status  # The node has said why.
    if status == 130:
        print(f"dps: {node.executable} was interrupted by a signal", file=sys.stderr)
        return status
    advice = "; the same command resumes the run" if resumable else ""
    raise RunError(f"{node.executable} {describe_exit(status)}{advice}")
