"""Turns a basis into compiled, vectorized, cached code."""
