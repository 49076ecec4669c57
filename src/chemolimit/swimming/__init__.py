"""From movies of swimming cells to their velocity statistics."""
