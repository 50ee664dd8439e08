"""System identification: fit a robot's model to recorded driving, and validate the result."""
