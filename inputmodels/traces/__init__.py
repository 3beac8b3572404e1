"""Files to traces; their statistics and diagnostics."""
