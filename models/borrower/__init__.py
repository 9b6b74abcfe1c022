"""The borrower of every study: the rule for refinancing, hurdles, turnover and burnout."""

from models.borrower.behaviour import Behaviour

__all__ = ["Behaviour", "Habits"]

Habits = Behaviour
