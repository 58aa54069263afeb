"""Pipeline files: what they may say, loading them, and drafting a new one."""
