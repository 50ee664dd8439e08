"""Logs in CSV files, read into series by the names of their columns."""
