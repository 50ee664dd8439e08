"""Gazebo Classic's scenes: one module for each robot, imported only for that robot."""
