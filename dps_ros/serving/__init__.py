"""Take goals while the robot runs, and plan each on the fitted model."""
