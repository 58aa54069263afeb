"""From a sample scan to the fields and tables that a new pipeline might have."""
