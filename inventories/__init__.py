"""Example cities. Each folder has an `example.toml`, a `scenario.toml` and their data."""
