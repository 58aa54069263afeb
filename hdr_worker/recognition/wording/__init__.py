"""Amounts and months written in words, by a language's data file."""
