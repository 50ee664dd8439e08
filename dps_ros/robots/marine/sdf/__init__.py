"""A vehicle from its Gazebo model, read as Gazebo Harmonic's own systems read it."""
