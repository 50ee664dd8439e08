"""A program's life: its files, its children, its signals and its end."""
