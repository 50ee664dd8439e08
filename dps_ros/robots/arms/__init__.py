"""All that is particular to arms."""

ROBOTS = {"arm": "arms.arm:Arm", "manipulator": "arms.manipulator:Manipulator"}
