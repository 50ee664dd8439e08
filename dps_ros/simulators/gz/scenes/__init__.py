"""Gazebo Harmonic's scenes: one module for each robot, named after the robot's class."""
