"""Calibrates a config's radios."""
