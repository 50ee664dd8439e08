"""Gazebo Classic 11 as a robot's physics: its installation, its server, and the bridge to it."""
