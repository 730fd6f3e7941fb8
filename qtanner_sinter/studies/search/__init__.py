"""Search for good codes."""
