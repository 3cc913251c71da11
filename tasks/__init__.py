"""The Celery app and its tasks. Nothing imports this package: work is sent by task name."""
