"""From counts to rates, curves and thresholds."""
