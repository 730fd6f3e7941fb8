"""A detector error model (DEM) as matrices: its faults, sectors, rounds and distance."""
