"""Benchmarks. Run them alone, from the root of the checkout; docs/measurements/method.md gives the method."""
