"""The immutable GSMP, its validation and the model file."""

from symgsmp.model.gsmp import GSMP, from_document
from symgsmp.model.process import Process
from symgsmp.model.states import State

__all__ = ["GSMP", "Process", "State", "from_document"]
