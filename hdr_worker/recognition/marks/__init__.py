"""The reader of tick boxes and signatures."""
