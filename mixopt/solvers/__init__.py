"""Minimizers that know no physics."""
