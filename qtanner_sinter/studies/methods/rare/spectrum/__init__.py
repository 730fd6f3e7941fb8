"""Extrapolate a rate from the share of shots that fail at each number of faults."""
