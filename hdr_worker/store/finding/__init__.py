"""Reading what is stored: filters, fields, items and documents."""
