"""Pixels and geometry: frames of a page, boxes, lines and the ink map."""
