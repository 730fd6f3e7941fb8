"""Decoders: from a detector error model to predictions."""
