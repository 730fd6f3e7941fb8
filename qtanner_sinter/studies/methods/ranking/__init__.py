"""Which code to build: each with its best circuit, by extrapolated rate and by qubits."""
