"""Finite groups, and their elements as people write them."""
