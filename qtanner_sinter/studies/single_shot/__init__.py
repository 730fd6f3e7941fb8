"""The single-shot property, measured."""
