"""Limits on where a robot may go. An episode that violates one is aborted."""
