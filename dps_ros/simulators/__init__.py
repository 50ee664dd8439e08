"""The simulators of a robot. A module's name is its `kind` in a mission."""
