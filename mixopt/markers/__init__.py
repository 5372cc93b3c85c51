"""The Lagrangian model: fixed, adaptive and true material markers."""
