"""The first hour with a vehicle on MAVLink, and what may happen in it, through the nodes."""

import math
import os
import signal

import pytest
from test_serve import Client

from dps_ros.mission.mission_file import load_mission
from support import PATIENT, as_on_a_robot, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.slow]
FENCE = "safety.fence=[[-9, -9, -5], [9, 9, 0.5]]"
ROUTE = "{id: %s, goal: route, waypoints: [{from_start: [%d, 0, 0]}], speed: 0.2}"


def stays_near(vehicle, place):
    """Whether it is within half a metre, once ArduSub's own time-out has passed."""
    end = vehicle.hull.seconds + 6
    wait_for(lambda: vehicle.hull.seconds > end)
    return math.dist(vehicle.hull.place, place) < 0.5


def test_three_commands_lead_to_a_served_vehicle_that_yields_and_holds(
    mavlink_vehicles, spawn_dps, namespace, probe, tmp_path
):
    def dps(*words):
        return spawn_dps(*words, "--namespace", namespace, env=as_on_a_robot())

    def set_off(name, metres):
        client.send(ROUTE % (name, metres))
        client.status(name, "executing")
        east = vehicle.hull.place[0]
        wait_for(lambda: abs(vehicle.hull.place[0] - east) > 0.4)

    vehicle, client = mavlink_vehicles.add(speed=4), Client(probe)
    keys = *mavlink_vehicles.keys, FENCE, "safety.max_command=0.5", *PATIENT
    spawn_dps("init", "rov.yaml", "--set", *keys).finish()
    output = dps("identify", "rov.yaml", "--out", "fitted.yaml").finish(timeout=300)
    assert "has failed" not in output
    assert "left out of the fit" not in output
    current = load_mission(tmp_path / "fitted.yaml").simulation.conditions.current
    assert current == pytest.approx((0.1, -0.05, 0), abs=0.05)

    server = dps("serve", "fitted.yaml", "--out", "kept")
    client.connect()
    set_off("whole", 2)
    assert -0.15 < client.status("whole")["reward"] < 0
    assert "simulation is used as it is" not in server.output

    set_off("taken", -4)
    vehicle.set_mode("POSHOLD")
    assert client.status("taken")["reason"].endswith("its mode is POSHOLD, not GUIDED")
    assert stays_near(vehicle, vehicle.hull.place)  # Meanwhile our last stop has come and gone.
    vehicle.set_mode("GUIDED")
    sent, seen = len(vehicle.setpoints()), vehicle.hull.seconds
    wait_for(lambda: vehicle.hull.seconds > seen + 2)
    assert len(vehicle.setpoints()) == sent
    assert probe.call("dps/resume").success
    wait_for(lambda: len(vehicle.setpoints()) > sent + 30)

    set_off("killed", -4)
    place = vehicle.hull.place
    os.killpg(server.descendant("controller").pid, signal.SIGKILL)
    assert stays_near(vehicle, place)
    assert "controller was killed" in server.finish(1)
    assert {getattr(one, "command", 511) for one in vehicle.heard} == {511, 512}
    assert "PARAM_SET" not in {one.get_type() for one in vehicle.heard}
