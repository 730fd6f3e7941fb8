"""Measuring a product of logical operators by gauging it."""
