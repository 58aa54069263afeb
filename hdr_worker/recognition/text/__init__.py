"""The reader of lines of text, printed or written. It also rescores the digit reader's values."""
