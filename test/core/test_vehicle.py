"""The six-degree model against closed forms."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dps_ros.mission.mission import build_mission
from dps_ros.robots.marine import rigid_body
from dps_ros.search import Trial

MASS = np.add([13.5, 13.5, 13.5, 0.26, 0.23, 0.37], [6.36, 7.12, 18.68, 0.189, 0.135, 0.222])
LINEAR, QUADRATIC = [13.7, 0, 33, 0, 0.8, 0], [141, 217, 190, 1.19, 0.47, 1.5]
NEUTRAL = {"volume": 0.0135, "current": [0, 0, 0], "layer_depth": 0, "thruster_dead_band": 0}
OFF = {"thruster_efficiency": 0}
RIGHTING = 13.5 * 9.81 * 0.01


class Sea:
    """A vehicle at 100 m in still water, neutrally buoyant unless the conditions say otherwise."""

    def __init__(self, model="bluerov2", pose=(0, 0, -100), **conditions):
        given = (NEUTRAL if model == "bluerov2" else {"current": [0, 0, 0]}) | conditions
        mission = build_mission({"task": {"name": "vehicle", "model": model}, "simulation": given})
        self.robot, self.conditions = mission.robot_task.robot, mission.simulation.conditions
        self.body = self.robot.dynamics.first_body(
            self.conditions, np.array(pose, float), mission.rng("t")
        )

    @property
    def nu(self):
        return self.body[rigid_body.VELOCITY : rigid_body.CLOCK]

    @property
    def thrusts(self):
        return self.body[rigid_body.THRUSTS :][:8]

    def drive(self, seconds, command=(0, 0, 0, 0), period=0.1):
        """The body after each period."""
        record, bodies = self.robot.dynamics.record(self.conditions), []
        for _ in range(round(seconds / period)):
            self.robot.dynamics.advance(record, self.body, np.array(command, float), period)
            bodies.append(self.body.copy())
        return np.array(bodies)


def terminal(force, linear, quadratic):
    return (math.sqrt(linear**2 + 4 * quadratic * force) - linear) / (2 * quadratic)


@pytest.mark.parametrize(
    ("axis", "command", "force"),
    [
        (0, [5, 0, 0, 0], 2 * 1.78 * 14 * math.sqrt(0.5)),
        (1, [0, 5, 0, 0], 2 * 1.78 * 14 * math.sqrt(0.5)),
        (2, [0, 0, 5, 0], 4 * 14),
        (2, [0, 0, -5, 0], -4 * 14 * 0.78),
        (5, [0, 0, 0, 9], 2 * 1.78 * 14 * math.sqrt(0.5) * (0.14 + 0.092)),
    ],
    ids=["surge", "sway", "up", "down, in reverse", "yaw"],
)
def test_terminal_speed_balances_thrust_and_drag(axis, command, force):
    sea = Sea(thruster_limit=14)
    sea.drive(30, command)
    expected = math.copysign(terminal(abs(force), LINEAR[axis], QUADRATIC[axis]), force)
    assert sea.nu[axis] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("axis", range(6))
def test_coasting_on_each_axis_follows_its_own_mass_and_drag(axis):
    sea = Sea(**OFF, centre_of_buoyancy=[0, 0, 0])
    sea.nu[axis] = 0.5
    sea.drive(0.5)
    a, b = max(LINEAR[axis], 1e-9) / MASS[axis], QUADRATIC[axis] / MASS[axis]
    assert sea.nu[axis] == pytest.approx(
        0.5 * a / ((a + b / 2) * math.exp(a / 2) - b / 2), rel=0.01
    )


def test_the_girona_500_tops_out_on_its_two_thrusters():
    sea = Sea("girona500")
    sea.drive(30, [5, 0, 0, 0])
    assert sea.nu[0] == pytest.approx(math.sqrt(2 * 153.8 / 148), rel=0.01)


def test_a_heavy_vehicle_sinks_until_drag_carries_it_and_stops_on_the_seabed():
    sea = Sea(**OFF, mass=14.5, seabed_depth=103)
    sea.drive(10)
    assert sea.nu[2] == pytest.approx(-terminal(9.81, 33, 190), rel=1e-4)
    assert sea.drive(20)[-1, [2, 8]] == pytest.approx([-103, 0])


def test_it_cannot_leave_the_water():
    assert Sea(pose=(0, 0, -1)).drive(5, [0, 0, 0.5, 0])[-1, [2, 8]] == pytest.approx([0, 0])


def test_the_period_in_roll():
    roll = Sea(**OFF, pose=(0, 0, -100, 0, 0.01, 0)).drive(20, period=0.01)[:, 4]
    (crossings,) = np.nonzero(np.diff(np.sign(roll)))
    period = 2 * 0.01 * np.diff(crossings).mean()
    assert period == pytest.approx(math.tau * math.sqrt(MASS[3] / RIGHTING), rel=2e-3)


def energy(bodies):
    kinetic = bodies[:, rigid_body.VELOCITY : rigid_body.CLOCK] ** 2 @ MASS / 2
    return kinetic + RIGHTING * (1 - np.cos(bodies[:, 4]) * np.cos(bodies[:, 5]))


def tumbling(seed, **conditions):
    rng = np.random.default_rng(seed)
    sea = Sea(**OFF, **conditions, pose=(0, 0, -100, *rng.uniform(-1, 1, 3)))
    sea.nu[:] = rng.uniform(-1, 1, 6) * [0.7, 0.7, 0.7, 1.5, 1.5, 1.5]
    return sea


@pytest.mark.parametrize("seed", range(5))
def test_energy_never_grows_with_the_thrusters_off(seed):
    energies = energy(tumbling(seed).drive(15))
    assert (np.diff(energies) < 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_coriolis_terms_keep_energy_and_momentum(seed):
    sea = tumbling(seed, linear_drag=[1e-12] * 6, quadratic_drag=[0] * 6)
    bodies = sea.drive(3, period=0.002)
    assert energy(bodies) == pytest.approx(energy(bodies)[0], rel=1e-3)
    attitudes = Rotation.from_euler("ZYX", bodies[:, [3, 5, 4]])
    momentum = attitudes.apply(bodies[:, rigid_body.VELOCITY : rigid_body.RATES] * MASS[:3])
    assert np.ptp(momentum, axis=0).max() < 0.01
    assert np.ptp(bodies[:, rigid_body.VELOCITY]) > 0.1


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ({}, [0.3, 0, 0]),
        ({"layer_depth": 101}, [0, 0, 0]),
        ({"layer_depth": 99, "current_growth": 0.5}, [0.45, 0, 0]),
        ({"layer_depth": 99, "current_turn": math.pi / 2}, [0, 0.3, 0]),
        ({"current_veer": math.pi / 2 / 60}, [0, 0.3, 0]),
    ],
    ids=["steady", "above the layer", "growing", "turning with depth", "turning with time"],
)
def test_it_drifts_with_the_current(conditions, expected):
    sea = Sea(**OFF | {"current": [0.3, 0, 0], "linear_drag": [300] * 3 + [9] * 3} | conditions)
    assert sea.drive(60)[-1, 6:9] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("depth", [4, 12])
def test_a_swell_has_its_height_and_dies_away_with_depth(depth):
    drag = {"linear_drag": [2000] * 3 + [9] * 3, "wave_direction": math.pi / 2}
    bodies = Sea(pose=(0, 0, -depth), wave_height=0.8, wave_period=8, **OFF, **drag).drive(400)
    frequencies = np.array(rigid_body.WAVE_FREQUENCIES) * math.tau / 8
    expected = 0.2 * np.sqrt(np.mean(frequencies**2 * np.exp(-2 * depth * frequencies**2 / 9.81)))
    assert bodies[:, 6:9].std(axis=0) == pytest.approx([0, expected, expected], rel=0.15, abs=0.01)


def test_gusts_have_the_stated_spread():
    drift = Sea(**OFF, gusts=0.05, linear_drag=[600] * 3 + [9] * 3).drive(200)[:, 6:8]
    assert drift.std(axis=0) == pytest.approx([0.05, 0.05], rel=0.1)


def test_the_integrator_removes_the_error_that_a_current_leaves():
    flow = {"current": [-0.3, 0, 0]}
    assert Sea(**flow).drive(60)[-1, 6] == pytest.approx(0, abs=1e-3)
    drift = Sea(**flow, integral_rate=0, thruster_reverse=1).drive(20)[-1, 6]
    assert -100 * drift == pytest.approx(13.7 * (drift + 0.3) + 141 * (drift + 0.3) ** 2, rel=1e-3)


def test_a_tether_holds_it_where_its_pull_equals_the_drag():
    tether = {"tether_anchor": [0, 0, -100], "tether_slack": 2, "tether_stiffness": 10}
    sea = Sea(**OFF, **tether, current=[0.3, 0, 0], tether_drag=1)
    x = sea.drive(90)[-1, 0]
    assert 10 * (x - 2) == pytest.approx(13.7 * 0.3 + (141 + x) * 0.09, rel=1e-3)


def test_thrust_lags_and_each_thruster_has_its_own_limit_and_efficiency():
    limits, shares = [10, 20, 20, 20, 20, 20, 20, 20], [1, 0.5, 1, 1, 1, 1, 1, 1]
    sea = Sea(thruster_limit=limits, thruster_efficiency=shares, added_mass=[1e6] * 6)
    sea.drive(0.1, [5, 0, 0, 0])
    steady = np.array([10, 5, -7.8, -7.8])
    assert sea.thrusts[:4] == pytest.approx(steady * (1 - math.exp(-1)), rel=0.02)


def test_a_demand_inside_the_dead_band_moves_nothing():
    slow = {"integral_rate": 0, "thruster_dead_band": 1}
    assert not Sea(**slow).drive(2, [0.02, 0, 0, 0])[-1, 0]
    assert Sea(**slow).drive(2, [0.03, 0, 0, 0])[-1, 0] > 0


def test_shared_saturation_keeps_the_direction_of_the_force():
    def slant(shared):
        sea = Sea(thruster_limit=14, thruster_reverse=1, shared_saturation=shared)
        sea.drive(1e-3, [5, 0.1, 0, 0], period=1e-3)
        return sea.nu[1] * MASS[1] / (sea.nu[0] * MASS[0])

    asked = (100 * 0.1 + 217 * 0.01) / (4 * 14 * math.sqrt(0.5))
    assert slant(1) == pytest.approx(asked, rel=0.01)
    assert slant(0) < 0.7 * asked


def test_navigation_is_noisy_and_late():
    def states(**conditions):
        mission = build_mission({"task": {"name": "vehicle"}, "simulation": conditions})
        trial, believed = Trial(np.zeros(18)), mission.simulation.conditions
        return mission.task.run(mission.policy, trial, believed, mission.rng("t")).trace["state"]

    still = states(**OFF, volume=0.0135, sensor_noise=0.02, heading_noise=0.05).std(axis=0)
    assert still[[0, 3, 6]] == pytest.approx([0.02, 0.05, 0.01], rel=0.15)
    assert states(sensor_delay=0.3)[:4, 0] == pytest.approx(0)
    assert states(sensor_delay=0.3)[4, 0] == pytest.approx(states()[1, 0])
