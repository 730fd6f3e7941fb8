"""Noise, as a pass over a noiseless circuit."""
