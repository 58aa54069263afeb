"""Further readers of a field, each of which scores the digit reader's values and may add its own."""
