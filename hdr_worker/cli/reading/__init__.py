"""Commands that read scans, now or through the queue."""
