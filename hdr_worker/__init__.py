"""Handwritten digits from scans into SQL."""
