"""The line of E-13B characters along the foot of a cheque: finding it, reading it, and taking fields from it."""
