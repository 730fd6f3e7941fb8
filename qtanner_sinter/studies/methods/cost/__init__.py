"""What a workload costs on each code: its physical qubits, its time and its chance of failure."""
