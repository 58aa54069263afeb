"""From the chances of symbols to the values that a field's format allows."""
