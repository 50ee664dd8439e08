"""A direct connection to ArduSub over MAVLink, without ROS."""
