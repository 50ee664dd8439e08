"""A torpedo that knows nothing of us, through the nodes."""

import time

import pytest

from support import PATIENT, journal, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.usefixtures("no_report")]
CHANGES = (
    *PATIENT,
    "task.lawnmower={length: 30, spacing: 15, lines: 1}",
    "plant.reset=home",
    "global.episodes=0",
    "online={episodes: 2, calibrate: false, guided_directions: 0}",
)


def test_it_is_probed_driven_to_its_start_and_kept_going_between_laps(
    robot, external, probe, tmp_path
):
    from geometry_msgs.msg import Twist

    robot(kind="torpedo")
    commands = probe.listen(Twist, "cmd_vel")
    external("launch", *CHANGES, target="remus100_survey").finish(timeout=240)
    laps = journal(tmp_path / "run")
    assert [lap["status"] for lap in laps] == ["ok", "ok"]
    assert laps[0]["success"]
    wait_for(lambda: not commands[-1][1].linear.x)
    speeds = [twist.linear.x for _, twist in commands]
    assert min(filter(None, speeds)) >= 1.0
    setting_off = sum(
        not before and now > 0 for before, now in zip([0, *speeds], speeds, strict=False)
    )
    assert setting_off == 2, "for the probe, and after it"


def test_we_work_its_fins_and_the_guard_cuts_its_propeller(robot, external, probe, tmp_path):
    from std_msgs.msg import Float64MultiArray

    robot("--fins", "--rate", "10", kind="torpedo")
    commands = probe.listen(Float64MultiArray, "actuators")
    run = external(
        "launch", *CHANGES, "plant.command=fins", "online.episodes=99", target="remus100_survey"
    )
    wait_for(lambda: journal(tmp_path / "run") or run.popen.poll(), 100)
    assert journal(tmp_path / "run")[0]["success"], run.output
    wait_for(lambda: commands[-1][1].data[0])
    run.descendant("controller").kill()
    killed = time.monotonic()
    wait_for(lambda: commands[-1][0] > killed and not any(commands[-1][1].data), 10)
    run.finish(1)
