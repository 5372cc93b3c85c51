"""Schema, validation, and the files that a config names."""
