"""How settings are declared, read from YAML, and turned from names into classes."""
