"""What a config will cost and whether it can be done, worked out before anything is sent."""

from specshare.planning.planner import plan, preflight
from specshare.planning.result import LinkPlan
from specshare.planning.shown import Plan

__all__ = ["LinkPlan", "Plan", "plan", "preflight"]
