"""Grids, finite volumes and the Ḣ⁻¹ norm."""
