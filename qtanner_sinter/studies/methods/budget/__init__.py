"""Which faults a logical error rate is owed to."""
