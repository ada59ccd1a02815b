"""[[fault]]: something that goes wrong on simulated air."""

from specshare.config.base import Section


class Fault(Section):
    """One fault."""

    kind: str
