"""Who flies, and where to."""
