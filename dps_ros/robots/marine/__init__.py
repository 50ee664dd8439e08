"""All that is particular to underwater vehicles."""

ROBOTS = {"auv": "marine.auv:Auv", "vehicle": "marine.vehicle:Vehicle"}
