"""What stored runs came to: summaries, comparisons and exports."""
