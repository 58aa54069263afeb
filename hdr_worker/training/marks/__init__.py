"""The mark detector, and the generated tick boxes and signatures that it learns from."""
