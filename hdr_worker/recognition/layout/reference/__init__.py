"""Forms that are aligned to a reference image."""
