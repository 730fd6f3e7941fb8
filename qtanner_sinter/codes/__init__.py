"""Codes: GF(2) algebra, groups, the square complex, recipes and the catalog."""
