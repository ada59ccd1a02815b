"""How planning fails: the demands cannot be met, or the policy itself is at fault."""


class InfeasibleError(Exception):
    """The demands cannot be met. The message names the limit that binds."""


class PolicyError(ValueError):
    """A policy cannot be loaded, raised an error, or asked for what cannot be sent."""
