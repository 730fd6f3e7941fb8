"""What every stage shares, and what knows nothing of codes or circuits."""
