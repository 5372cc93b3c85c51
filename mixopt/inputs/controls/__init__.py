"""The formats in which a control is recorded."""
