"""Cost and gradient of a control."""
