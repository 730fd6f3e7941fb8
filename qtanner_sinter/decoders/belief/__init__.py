"""Belief propagation with one shot, or one attempt, in each vector lane."""
