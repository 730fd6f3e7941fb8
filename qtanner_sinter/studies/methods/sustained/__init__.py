"""The rate a round of an endless memory, from runs of several lengths."""
