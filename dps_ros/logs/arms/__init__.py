"""An arm's logs, read as its controller would have read the commands."""
