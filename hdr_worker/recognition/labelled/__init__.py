"""Fields found among a document's lines of text: by what stands beside them, wherever they are, printed or written."""
