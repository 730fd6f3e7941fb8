"""Decoding as an experiment would: measured checks in, and a correction on the qubits out."""
