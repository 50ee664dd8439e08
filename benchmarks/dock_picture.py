"""Draw docs/images/dock.png: the shipped mission `bluerov2_dock`, on its built-in plant."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.common import scratch
from benchmarks.moving_targets import Sensor, show
from benchmarks.served_robot import ServedRobot
from dps_ros.goals.dock import DockSettings
from dps_ros.maths.arrays import Array


def main() -> None:
    def path(times: Array) -> Array:
        return np.array([np.append(*cage.at(seconds)) for seconds in times])

    def script() -> object:
        yield from robot.wait(10)
        print((yield from robot.goal("{goal: dock, speed: 0.1}")))

    with scratch() as folder:
        robot = ServedRobot("bluerov2_dock", folder / "kept", piece=0.005)
        cage, delay = robot.mission.plant.target, robot.mission.plant_world.conditions.sensor_delay
        show(robot, path, Sensor(cage.rate, 0.0, cage.noise), delay)
        robot.play(script())
    seen = np.array(robot.states)[100:]
    poses = path(np.arange(101, len(robot.states) + 1) / 10 - delay)
    level = (seen[:, :2] - poses[:, :2]) @ [1, 1j] * np.exp(-1j * poses[:, 3])
    figure, (above, funnel) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    above.plot(*poses[:, :2].T, "s-", color="grey", markevery=[-1], linewidth=1, label="cage")
    above.plot(*seen[:, :2].T, "o-", color="tab:green", markevery=[0], label="vehicle")
    above.set(xlabel="east (m)", ylabel="north (m)", title="From above")
    above.set_aspect("equal", "datalim")
    above.legend()
    widths = np.array([*map(DockSettings().width_at, (1.5, 0))])
    funnel.fill_between([-1.5, 0], -widths, widths, color="0.88", label="funnel")
    funnel.plot(level.real, level.imag, "o-", color="tab:green", markevery=[-1])
    funnel.set(xlim=(-2.2, 0.2), ylim=(-0.75, 0.75), title="As the cage sees it")
    funnel.set(xlabel="along its axis (m)", ylabel="aside (m)")
    funnel.legend()
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "dock.png", dpi=110)


if __name__ == "__main__":
    main()
