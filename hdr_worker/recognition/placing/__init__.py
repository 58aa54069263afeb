"""Where the document lies in a page, and which way up."""
