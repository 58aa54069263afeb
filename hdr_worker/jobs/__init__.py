"""Getting pages read: the Celery task, its broker, and the supervisor that keeps the queue true to SQL."""
