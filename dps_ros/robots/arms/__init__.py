"""Robot arms: a simple three-joint arm, and any manipulator from its URDF."""

ROBOTS = {"arm": "arms.arm:Arm", "manipulator": "arms.manipulator:Manipulator"}
