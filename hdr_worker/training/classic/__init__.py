"""Training and comparing the classic methods, without PyTorch."""
