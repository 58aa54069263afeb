"""Writing what the machine read and what people said, with all that follows from it."""
