"""Search a model: the ensemble of its samples, and the one optimiser on that."""
