"""Ramamurthy's chapter 7: when should a node admit external messages?"""

from qtools._models.dynamic_control.measures import PolicyResult
from qtools._models.dynamic_control.model import DynamicControl
from qtools._models.moved import stand_in

__all__ = ["DynamicControl", "PolicyResult"]

stand_in("dynamic_control.policy_iteration", PolicyResult="dynamic_control.measures")
