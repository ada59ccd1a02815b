"""The one way in which a well-formed problem fails."""


class InfeasibleError(Exception):
    """The demands cannot be met. The message names the limit that binds."""
