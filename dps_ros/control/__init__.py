"""Closed-loop control: references, the control law, and simulated and live episodes."""
