"""Pages as jobs: which wait, who holds them, and how far the work has come."""
