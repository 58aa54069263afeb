"""The legal amount: an amount in words, decoded by a language's data file."""
