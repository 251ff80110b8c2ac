"""Evaluation over NumPy arrays. Rows are samples and columns are days."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epicore.formulas.parser import REDUCERS
from epicore.formulas.reducers import reduce_days
from epicore.formulas.tree import Expr, fold

Array = Any  # An array, or a number that broadcasts like one.


def _truth(test: Callable[..., Array]) -> Callable[..., Array]:
    return lambda *args: test(*args).astype(float)


def _spectral_radius(*entries: Array) -> Array:
    size = round(len(entries) ** 0.5)
    stacked = np.stack(np.broadcast_arrays(*entries), axis=-1)
    matrices = stacked.reshape(*stacked.shape[:-1], size, size)
    finite = np.isfinite(stacked).all(axis=-1)
    eigenvalues = np.linalg.eigvals(np.where(finite[..., None, None], matrices, 0))
    return np.where(finite, np.abs(eigenvalues).max(axis=-1), np.nan)


OPERATIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
    "spectral_radius": _spectral_radius,
}


class Evaluator:
    """Evaluates arithmetic, and asks `leaf` for names and for whatever else is not arithmetic."""

    def __init__(self, leaf: Callable[[Expr], Array]) -> None:
        self._leaf = leaf
        self._memo: dict[Expr, Array] = {}

    def __call__(self, tree: Expr) -> Array:
        if tree.op == "number":
            return tree.value
        if tree.op == "name":
            return self._leaf(tree)
        if tree in self._memo:
            return self._memo[tree]
        # NaN and infinity are values here: each caller reports them in its own terms.
        with np.errstate(all="ignore"):
            return fold(tree, self._combine, self._memo, _is_leaf)

    def _combine(self, node: Expr, args: list[Array]) -> Array:
        if node.op == "number":
            return node.value
        return OPERATIONS[node.op](*args) if args else self._leaf(node)


def _is_leaf(node: Expr) -> bool:
    return node.op not in OPERATIONS


def over(values: Mapping[str, Array]) -> Evaluator:
    return Evaluator(lambda node: values[node.value])


def evaluate(tree: Expr, values: Mapping[str, Array]) -> Array:
    return over(values)(tree)


class Timeline:
    """Evaluates formulas over days: `daily` gives a number a day, and `scalar` a number a row.

    Each leaf function is asked for the leaves of its own kind of formula.
    """

    def __init__(
        self, days: np.ndarray, scalar_leaf: Callable[[Expr], Array], daily_leaf: Callable[[Expr], Array]
    ) -> None:
        self._days, self._scalar_leaf, self._daily_leaf = days, scalar_leaf, daily_leaf
        self._scalars: dict[Expr, Array] = {}

    # Evaluators are made on demand: one kept here would tie large arrays into a reference cycle.
    def daily(self, trees: list[Expr]) -> list[Array]:
        return list(map(Evaluator(self._of_the_day), trees))

    def scalar(self, trees: list[Expr]) -> list[Array]:
        daily = Evaluator(self._of_the_day)
        return list(map(Evaluator(lambda node: self._of_the_row(node, daily)), trees))

    def _of_the_row(self, node: Expr, daily: Evaluator) -> Array:
        if node.op not in REDUCERS:
            return self._scalar_leaf(node)
        if node not in self._scalars:
            curve, *when = node.args
            self._scalars[node] = reduce_days(node.op, self._days, daily(curve), *self.scalar(when))
        return self._scalars[node]

    def _of_the_day(self, node: Expr) -> Array:
        if node.op == "once":  # An outcome inside an output.
            return self.scalar([node.args[0]])[0]
        return self.scalar([node])[0] if node.op in REDUCERS else self._daily_leaf(node)
