"""The integrators, each written once against `contract`, and the velocities that fulfil it.

`compiler` copies this package for each basis, so its modules import each other by relative names.
"""
