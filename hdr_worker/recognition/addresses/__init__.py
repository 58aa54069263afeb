"""What the text of an address tells about the code in it."""
