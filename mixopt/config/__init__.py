"""The schema and its validation, and the objects that a config describes."""
