"""The database: tables, dataset versions, runs and their results."""
