"""Runs a config on ideal air, mock radios or hardware, and joins the stations' logs."""
