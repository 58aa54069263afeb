"""One wrapper for each network: what it is shown, and what its outputs mean."""
