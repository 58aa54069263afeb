"""Page, pipeline and model in, reading out. Knows no database, queue or terminal."""
