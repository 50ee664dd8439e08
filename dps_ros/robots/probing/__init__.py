"""What the families share to check a live robot: pulses, and a fit of its answer to them."""
