"""The base classes and the geometry that the goals share."""
