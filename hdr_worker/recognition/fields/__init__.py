"""From a field's description to its value: candidates are proposed, and one ranker chooses."""
