"""From a file that describes a site to a config for it: what `specshare init --from FILE` does."""

from specshare.lab.sites.proposal import Proposal, propose

__all__ = ["Proposal", "propose"]
