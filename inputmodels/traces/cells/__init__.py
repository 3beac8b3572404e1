"""The cells of one column to numbers, times and labels."""
