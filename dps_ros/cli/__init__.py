"""The `dps` command and the nodes' entry points: where the layers are put together."""
