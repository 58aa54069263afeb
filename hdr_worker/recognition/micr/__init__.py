"""The reader of code lines in E-13B."""
