"""Kernels written once against `contract`, and compiled for each basis."""
