"""The two networks of the layout stage, and the generated pages that they learn from."""
