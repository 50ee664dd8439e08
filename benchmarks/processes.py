"""Start processes whose ROS traffic stays on this machine, in a domain of their own."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dps_ros.process.host import end_process, end_with_parent


def keep_ros_local() -> None:
    """For this process, and all that it starts."""
    os.environ.update(
        ROS_DOMAIN_ID=str(30 + os.getpid() % 60),
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        ROS_STATIC_PEERS="",
    )
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


@contextmanager
def started(
    *command: object,
    output: Any = subprocess.DEVNULL,
    errors: Any = subprocess.DEVNULL,
    env: dict[str, str] | None = None,
) -> Iterator["subprocess.Popen[bytes]"]:
    words = [sys.executable, *map(str, command)]
    process = subprocess.Popen(
        words,
        stdout=output,
        stderr=errors,
        env=env,
        start_new_session=True,
        preexec_fn=end_with_parent,
    )
    try:
        yield process
    finally:
        process.terminate()
        end_process(process, 10)
