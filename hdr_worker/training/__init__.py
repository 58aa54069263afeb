"""Data sets, the page synthesizer, training and evaluation."""
