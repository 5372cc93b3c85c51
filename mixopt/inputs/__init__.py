"""Readers of the tables and fields that users supply."""
