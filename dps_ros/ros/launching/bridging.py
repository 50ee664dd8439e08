"""Run the node `ardusub` for as long as another node looks at its vehicle."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_text import mission_text
from dps_ros.process.host import TIED_TO_PARENT, end_process, end_with_parent

_EXIT_TIMEOUT = 3.0
"""The time that the node gets to exit before it is killed (s)."""
_START_UP_TIME = 10.0
"""The time that the node may take to start, and to read the vehicle's parameters (s)."""


@contextmanager
def bridged(mission: Mission, ros_arguments: Sequence[str]) -> Iterator[float]:
    """Run the node `ardusub` within this context, if that is the mission's `plant.kind`.

    Any other robot has its own topics. Yields the seconds that the topics may take to appear.
    """
    if mission.plant.kind != "ardusub":
        yield 0.0
        return
    with tempfile.TemporaryDirectory(prefix="dps-bridge-") as scratch:
        file = Path(scratch) / "mission.yaml"
        file.write_text(mission_text(mission), "utf-8")
        command = [sys.executable, "-m", "dps_ros.cli.nodes", "ardusub", *ros_arguments]
        command += ["-p", f"mission:={json.dumps(str(file))}", "-p", f"out:={json.dumps(scratch)}"]
        # In a session of its own, so that after Ctrl-C it still passes the last stop on.
        node = subprocess.Popen(
            command,
            env=os.environ | {TIED_TO_PARENT: "1"},
            start_new_session=True,
            preexec_fn=end_with_parent,
        )
        try:
            yield _START_UP_TIME
        finally:
            node.terminate()
            end_process(node, _EXIT_TIMEOUT)
