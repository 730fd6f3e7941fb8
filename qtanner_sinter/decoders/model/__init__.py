"""What a detector error model says: its sectors, rounds and checks."""
