"""Which of the numbers on a page is the field."""
