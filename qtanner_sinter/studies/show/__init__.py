"""Tables and figures of rates."""
