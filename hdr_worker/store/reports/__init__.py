"""What leaves the product: exports, and a batch's figures."""
