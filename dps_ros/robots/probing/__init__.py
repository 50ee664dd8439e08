"""Checks of a live robot that all families share: pulses, a fit of the response, and a monitor."""
