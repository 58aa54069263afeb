"""How well a model reads the user's own labelled scans."""
