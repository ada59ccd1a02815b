"""Measurements of the modem and of whole runs."""
