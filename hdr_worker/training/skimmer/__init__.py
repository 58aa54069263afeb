"""Training of the skimmer."""
