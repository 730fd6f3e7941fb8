"""The ways to measure every check once, without noise."""
