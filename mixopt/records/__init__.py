"""What a run and its evaluation store."""
