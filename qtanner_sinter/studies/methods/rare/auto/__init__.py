"""One range for a low rate: counts bound it from above, and the floor from below."""
