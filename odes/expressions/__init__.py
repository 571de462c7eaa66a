"""Users' formulas: text to SymPy, and SymPy to functions. The text itself is never executed."""

from odes.expressions.code import NUMPY, assignments, evaluator
from odes.expressions.parser import names_in, parse, substitute
from odes.expressions.spelling import check_name, plain_name

__all__ = [
    "NUMPY",
    "assignments",
    "check_name",
    "evaluator",
    "names_in",
    "parse",
    "plain_name",
    "substitute",
]
