"""Files coming in: their documents, versions and deliveries."""
