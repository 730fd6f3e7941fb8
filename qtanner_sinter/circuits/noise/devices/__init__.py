"""Noise as a machine has it: from its gates, their errors and durations, and its qubits' lifetimes."""
