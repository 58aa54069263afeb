"""The printed rules of a form, and its boxes and tables laid on them."""
