"""When each check touches each of its qubits."""
