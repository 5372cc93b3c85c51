"""Grids, finite volumes and the Ḣ⁻ˢ norm."""
