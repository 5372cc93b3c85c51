"""Plain data: domain, basis, scalar, control, budget, parsed formulas and result records."""
