"""From a region of a page to rows of candidates for digits and marks."""
