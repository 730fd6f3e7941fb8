"""The ways to search for an explanation. `cascade.py` runs them in order."""
