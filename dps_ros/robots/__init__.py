"""A robot as four small parts: its dynamics, task space, handling and picture."""
