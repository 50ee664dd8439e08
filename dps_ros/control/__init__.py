"""Episodes of a robot under its controller and its limits, each for a reference."""
