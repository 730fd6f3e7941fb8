"""Lost qubits: from the marks in a circuit to its flags, and a sampler that removes their gates."""
