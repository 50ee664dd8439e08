"""The standard actions of Nav2 and of ros2_control, as adapters on the goals of `dps serve`."""
