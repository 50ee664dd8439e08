"""A module for each robot, named after its class."""
