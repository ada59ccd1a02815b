"""The mathematics of shared slots: the cheapest mix of modes, and who could cheat in it.

`mix` holds the arrays and the cost, `columns` and `pricing` search, `simplify` drops modes, and
`deterrence` sets the transfers. The policy that uses them is `policy.builtin.reuse`.
"""

from policy.reuse.columns import cheapest_mix
from policy.reuse.deterrence import deter
from policy.reuse.mix import Mix, Model
from policy.reuse.simplify import simplify

__all__ = ["Mix", "Model", "cheapest_mix", "deter", "simplify"]
