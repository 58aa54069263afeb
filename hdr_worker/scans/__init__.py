"""Bytes in, pages as arrays out."""
