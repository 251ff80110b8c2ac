"""Formulas to SymPy, node by node: no text is ever handed to SymPy."""

import operator
from collections.abc import Callable
from typing import Any

import sympy

from epicore.formulas.tree import Expr, fold


def _indicator(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: sympy.Piecewise((1, test(*args)), (0, True))


def _holds(value: Any) -> Any:
    is_indicator = isinstance(value, sympy.Piecewise) and [piece.expr for piece in value.args] == [1, 0]
    return value.args[0].cond if is_indicator else sympy.Ne(value, 0)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    # Exact powers of numbers can take for ever, as in 9^9^9.
    "**": lambda base, power: sympy.Pow(base.evalf() if base.is_number else base, power),
    "neg": operator.neg,
    "<": _indicator(sympy.Lt),
    "<=": _indicator(sympy.Le),
    ">": _indicator(sympy.Gt),
    ">=": _indicator(sympy.Ge),
    "==": _indicator(sympy.Eq),
    "!=": _indicator(sympy.Ne),
    "and": _indicator(lambda a, b: sympy.And(_holds(a), _holds(b))),
    "or": _indicator(lambda a, b: sympy.Or(_holds(a), _holds(b))),
    "not": _indicator(lambda a: sympy.Not(_holds(a))),
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "abs": sympy.Abs,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "floor": sympy.floor,
    "min": sympy.Min,
    "max": sympy.Max,
    "where": lambda test, if_true, if_false: sympy.Piecewise((if_true, _holds(test)), (if_false, True)),
}


def to_sympy(tree: Expr) -> Any:
    """The same formula in SymPy, with every name a positive symbol."""

    def combine(node: Expr, args: list[Any]) -> Any:
        if node.op == "number":
            return sympy.nsimplify(node.value, rational=True)
        if node.op == "name":
            return sympy.Symbol(node.value, positive=True)
        return _OPERATIONS[node.op](*args)

    return fold(tree, combine)
