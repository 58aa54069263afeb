"""Commands that show, correct and hand on what was read."""
