"""Vectors of integers, and min-sum on them."""
