"""Training the network that reads code lines."""
