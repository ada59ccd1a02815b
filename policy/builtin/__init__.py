"""The policies that ship with specshare: a module each, and a line in `policy.registry`."""
