"""Underwater vehicles: their dynamics, task spaces, handling and data sheets."""

ROBOTS = {"auv": "marine.auv:Auv", "vehicle": "marine.vehicle:Vehicle"}
"""Each robot's name in a mission, and its class as `module:name`."""
