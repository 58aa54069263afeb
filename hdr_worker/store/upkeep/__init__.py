"""Deleting what is old, and backing up the rest."""
