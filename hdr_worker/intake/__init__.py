"""Finding scans in files, folders, archives and a watched folder, and storing them."""
