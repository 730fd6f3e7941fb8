"""The mismatch decoders of Gu et al., arXiv:2306.12470, Algorithms 1 to 4."""
