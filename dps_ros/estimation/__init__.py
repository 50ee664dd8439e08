"""Estimation: the health of a robot's state, the seabed, a moving target, and the robot's model."""
