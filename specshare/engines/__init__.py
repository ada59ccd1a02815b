"""Engines run a config on one kind of air, and yield its records in batches."""
