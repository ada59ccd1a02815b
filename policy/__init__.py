"""Who sends in each slot, and how loud: the `Policy` interface and its mathematics.

`base` and `problem` are the interface, `builtin` has a module for each policy, and `registry` finds
them by name. `admission` opens epochs on any air, and `ideal` plays them without waveforms.
Nothing is imported here, so that a user's own policy.py keeps all of its names.
"""
