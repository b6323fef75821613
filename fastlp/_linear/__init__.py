"""From a Model to a Result."""
