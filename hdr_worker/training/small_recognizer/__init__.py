"""Training of the small recognizer."""
