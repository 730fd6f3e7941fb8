"""The decoders of the paper, which correct qubits from the local codes and weigh no faults."""
