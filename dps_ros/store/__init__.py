"""The folder that records a run: its journal, its policies, its summary, and replaying it."""
