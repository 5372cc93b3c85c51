"""Geometry: walls, periods, distance and quadrature."""
