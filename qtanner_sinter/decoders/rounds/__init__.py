"""Which problem each decoder solves in each round, and what it then commits."""
