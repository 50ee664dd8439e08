"""CSV files as people save them, read into series by the names of their columns."""
