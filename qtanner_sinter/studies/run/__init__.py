"""Sampling a study's shots, on this machine or on a cluster."""
