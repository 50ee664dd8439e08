"""Scripts for a robot that is served in one process."""

from dps_ros.serving.requests import from_text

SITE = "safety.fence=[[-20, -20, -6], [20, 20, 1]]"
UPSTREAM = "{id: up, goal: reach, target: [4, 1, -4.8]}"
DEEP = ("task.start=[0, 0, -3]", "simulation.current=[-0.15, 0, 0]", "plant.current=[-0.15, 0, 0]")


def play(robot, *steps):
    """Each is a goal's text, seconds to wait, or a function. It returns each goal's last status."""
    ends = []

    def script():
        yield from robot.wait(1)
        for step in steps:
            if isinstance(step, str):
                ends.append((yield from robot.goal(step)))
            elif callable(step):
                yield from step() or ()
            else:
                yield from robot.wait(step)

    robot.play(script())
    return ends


def send(robot, text):
    return lambda: robot.server.submit(from_text(text, "unnamed"))


def states(robot):
    return [(one["id"], one["state"]) for _, one in robot.statuses]
