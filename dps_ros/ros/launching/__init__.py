"""One description of the nodes, started by `ros2 launch` or by `dps launch`."""
