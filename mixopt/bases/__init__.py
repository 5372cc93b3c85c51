"""Makes modes: from formulas, vortices and samples."""

from mixopt.bases.modes import MODE_FUNCTIONS, Basis, SplineMode, VortexMode
