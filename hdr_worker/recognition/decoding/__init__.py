"""From a row's chances to the values that a field's format allows."""
