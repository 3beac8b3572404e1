"""Data to model, one method a file."""
