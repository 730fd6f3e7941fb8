"""The CSV of counts."""
