"""The health of a robot's state, and the seabed under it."""
