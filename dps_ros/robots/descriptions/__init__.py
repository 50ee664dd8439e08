"""The files that describe a robot: where they are, xacro, and SDF."""
