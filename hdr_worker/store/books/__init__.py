"""The books: items, what was read of them, what people decided, and all that follows from it."""
