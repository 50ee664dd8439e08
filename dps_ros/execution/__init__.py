"""Carry out an episode on a robot, safely. The link to the robot is passed in."""
