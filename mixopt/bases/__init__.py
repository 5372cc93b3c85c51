"""Makes modes: from formulas, vortices and samples."""
