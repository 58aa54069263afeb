"""The reader of barcodes."""
