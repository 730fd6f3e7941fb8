"""Explanations: how they are kept, compared and trusted."""
