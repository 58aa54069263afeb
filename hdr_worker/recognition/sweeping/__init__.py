"""A second pass over a page on which every number is wanted: what was overlooked, and what is no number."""
