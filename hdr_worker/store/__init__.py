"""The database and the scan storage. All SQL is here."""
