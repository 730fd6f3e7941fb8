"""Programs: Stim circuits whose qubits are blocks of a code."""
