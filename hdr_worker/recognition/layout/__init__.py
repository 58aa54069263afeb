"""The items of a page, each with its outline and orientation, from the page alone. No field is read here."""
