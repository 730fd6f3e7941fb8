"""The permutations of a code's qubits that keep its checks, and the logical gates that they make."""
