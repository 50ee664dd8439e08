"""A three-joint arm that carries a payload over a wall."""
