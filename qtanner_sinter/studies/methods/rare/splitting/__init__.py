"""Carry sampled failures down to low noise, step by step."""
