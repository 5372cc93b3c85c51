"""Measurements of a finished control."""
