"""The mission file, the two phases of learning, and the run folder that records them."""
