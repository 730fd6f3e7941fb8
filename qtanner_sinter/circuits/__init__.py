"""Circuits: schedules, noise models and the memory experiment."""
