"""Studies: collecting statistics, plotting them, and measuring the single-shot property."""
