"""Model fits for single cells, and population statistics."""
