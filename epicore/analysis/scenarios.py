"""Scenarios: overrides of the baseline, values solved for, grids, and errors against data."""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from epicore.config.analysis_schema import CompareSpec, GridSpec, OverrideSpec
from epicore.config.system import System
from epicore.data.series import Observed
from epicore.engine.problem import Problem, Values
from epicore.formulas.numeric import Array, evaluate
from epicore.inference.targets import make_target

_SCAN_POINTS = 17
_BISECTIONS = 40


class Errors(NamedTuple):
    scenario: str
    series: str
    mae: float
    rmse: float


def overrides_of(system: System, scenario: Mapping[str, OverrideSpec], baseline: Values) -> dict[str, Array]:
    """The baseline with a scenario's values. With an array of baselines, each gets its own."""
    values = system.values(baseline)
    overrides = dict(baseline)
    for key, spec in scenario.items():
        if spec.value is not None:
            overrides[key] = evaluate(system.constant(spec.value), values)
    for key, spec in scenario.items():
        if spec.solve is not None:
            overrides[key] = _solve(system, key, spec, baseline, overrides)
    return overrides


def _solve(system: System, key: str, spec: OverrideSpec, baseline: Values, overrides: Values) -> np.ndarray:
    """The lowest value at which the outcome reaches its goal, or NaN where none between the bounds does.

    Bisection, because an outcome such as a date moves in jumps.
    """
    goal = Problem(system, outcomes={"goal": system.outcome(str(spec.equals))}).run(baseline).outcomes["goal"]
    problem = Problem(system, outcomes={"reached": system.outcome(str(spec.solve))})
    lower, upper = (np.broadcast_to(system.value_of(text, baseline), goal.shape) for text in spec.between or ())

    def side(values: np.ndarray) -> np.ndarray:
        return np.sign(problem.run({**overrides, key: values}).outcomes["reached"] - goal)

    scan = np.linspace(lower, upper, _SCAN_POINTS)
    sides = np.array([side(values) for values in scan])
    crosses = sides[:-1] * sides[1:] <= 0
    first, samples = crosses.argmax(axis=0), np.arange(len(goal))
    lower, upper, start = scan[first, samples], scan[first + 1, samples], sides[first, samples]
    for _ in range(_BISECTIONS):
        middle = (lower + upper) / 2
        is_short = (side(middle) == start) & (start != 0)
        lower, upper = np.where(is_short, middle, lower), np.where(is_short, upper, middle)
    return np.where(crosses.any(axis=0), upper, np.nan)


def grid_points(system: System, spec: GridSpec, baseline: Values) -> dict[str, np.ndarray]:
    axes = []
    for axis in spec.over.values():
        values = [float(system.value_of(text, baseline)) for text in axis.values or axis.between or ()]
        axes.append(values if axis.values else np.linspace(values[0], values[1], axis.steps).tolist())
    return dict(zip(spec.over, np.array(list(itertools.product(*axes))).T, strict=True))


def errors_against_data(
    system: System, observed: Observed, spec: CompareSpec, scenarios: Mapping[str, Values]
) -> Iterator[Errors]:
    """Each scenario's errors in each series, and if there are several, in all together with their weights."""
    targets = [make_target(system, observed, match, system.window(spec)) for match in spec.match]
    problem = Problem(system, {str(index): target.formula for index, target in enumerate(targets)})
    weights = np.concatenate([np.full(len(target.series.days), target.match.weight) for target in targets])
    for name in spec.among or scenarios:
        outputs = problem.run(scenarios[name]).outputs.values()
        misses = [one.predict(output)[0] - one.series.values for one, output in zip(targets, outputs, strict=True)]
        if len(targets) > 1:
            yield _errors(name, "all", np.concatenate(misses), weights)
        yield from (_errors(name, one.match.series, miss, None) for one, miss in zip(targets, misses, strict=True))


def _errors(scenario: str, series: str, misses: np.ndarray, weights: np.ndarray | None) -> Errors:
    mean_square = np.average(misses**2, weights=weights)
    return Errors(scenario, series, float(np.average(np.abs(misses), weights=weights)), float(np.sqrt(mean_square)))
