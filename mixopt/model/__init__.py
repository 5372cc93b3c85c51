"""Plain data: controls, budgets, curves, parsed formulas, errors and result records."""
