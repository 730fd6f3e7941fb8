"""Benchmarks. Run them alone, from the root of the checkout; docs/benchmarks.md gives the method."""
