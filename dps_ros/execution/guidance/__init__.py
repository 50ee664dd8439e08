"""Moves a reference while it is driven: at the vehicle's pace, and with a frame or a target."""
