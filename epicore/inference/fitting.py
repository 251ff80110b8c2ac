"""The point fit: a search from many starts, and what is known at the best one."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epicore.errors import EpicoreError
from epicore.inference.levenberg import Ending, Minima, minimize
from epicore.inference.noise import Scatter
from epicore.inference.objective import Objective, Replicas

_FIRST_SIZE = 5.0
_RIDGE = 1e-8


class FitError(EpicoreError):
    """No estimate could be made."""


def refine(objective: Objective, starts: np.ndarray, replicas: Replicas | None = None, **options: Any) -> Minima:
    def linearize(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return objective.linearize(points, replicas and replicas.take(rows))

    return minimize(linearize, starts, objective.space.lower, objective.space.upper, **options)


def search(objective: Objective, starts: int, rng: np.random.Generator) -> Minima:
    """The first start is the declared values. The others are spread over the priors' supports."""
    space, count = objective.space, len(objective.names)
    free = count - int(objective.is_penalized.sum())
    if objective.observations <= free:
        raise FitError(f"{objective.observations} observation(s) are too few to estimate {free} parameter(s)")
    if not any(target.series.values.any() for target in objective.targets):
        raise FitError("every observation in the window is zero")

    points = space.spread_out(starts, rng)
    declared = objective.system.values(objective.fixed)
    first = space.encode(np.array([declared.get(key, _FIRST_SIZE) for key in space.names], dtype=float))
    points[0] = np.where(np.isfinite(first), first, points[0])
    points[:, count:] = math.log(_FIRST_SIZE)
    points[:, objective.is_penalized] = 0
    found = refine(objective.roughly(), points, tolerance=1e-4)
    minima = refine(objective, found.points, is_near=True, tolerance=1e-8, most_iterations=100)
    minima.iterations += found.iterations
    # The last digits of a nearly flat optimum come slowly, and a start that lacks only those has converged.
    is_settled = (found.ending == Ending.CONVERGED) & np.isclose(found.loss, minima.loss, rtol=0, atol=0.05)
    minima.ending[is_settled] = Ending.CONVERGED
    if not np.isfinite(minima.loss).any():
        cause = objective.last_failure or "a matched output is not a number"
        raise FitError(f"the model could not be solved from any start: {cause}")
    return minima


def best_start(minima: Minima) -> int:
    """The lowest loss, preferring a start that converged to one that merely came as low."""
    return int(np.argmin(minima.loss + 1e-3 * (minima.ending != Ending.CONVERGED)))


@dataclass
class Optimum:
    objective: Objective
    point: np.ndarray

    @cached_property
    def estimates(self) -> dict[str, float]:
        return {key: float(value[0]) for key, value in self.objective.parameters(self.point[None]).items()}

    @cached_property
    def means(self) -> list[np.ndarray]:
        return [means[0] for means in self.objective.means(self.point[None])]

    @cached_property
    def loss(self) -> float:
        return float(self.objective.loss(self.point[None])[0] + self.objective.penalty(self.point[None])[0])

    @cached_property
    def curvature(self) -> np.ndarray:
        return self.objective.linearize(self.point[None])[2][0]

    @cached_property
    def covariance(self) -> np.ndarray:
        """In search coordinates. A direction that the data leave free gets a huge variance."""
        scale = np.sqrt(np.diag(self.curvature) + _RIDGE)
        values, vectors = np.linalg.eigh(self.curvature / np.outer(scale, scale))
        return (vectors / values.clip(1e-14)) @ vectors.T / np.outer(scale, scale)

    @cached_property
    def freedom(self) -> float:
        """How many of the model's parameters the data determine. A penalized one counts in part."""
        return len(self.objective.names) - float(np.diag(self.covariance)[self.objective.is_penalized].clip(0, 1).sum())

    @cached_property
    def scatters(self) -> list[Scatter]:
        """Each series' noise, widened for the share of it that the fit has absorbed."""
        objective = self.objective
        absorbed = min(self.freedom / objective.observations, 0.9)
        pairs = list(zip(objective.targets, self.means, strict=True))
        normal = [(target, means) for target, means in pairs if target.match.noise == "normal"]
        squares = sum(target.match.weight * ((target.series.values - means) ** 2).sum() for target, means in normal)
        scatters = []
        for index, target in enumerate(objective.targets):
            match, size = target.match, objective.size(index, self.point[None])
            if match.noise == "normal":
                spread = math.sqrt(squares / (objective.normal_observations * (1 - absorbed)) / match.weight)
            else:
                spread = 0 if size is None else match.size or size.item() * (1 - absorbed)
            scatters.append(Scatter(match.noise, spread))
        return scatters

    @property
    def aicc(self) -> float:
        objective = self.objective
        count = self.freedom + len(objective.space.names) - len(objective.names) + bool(objective.normal_observations)
        spare = objective.observations - count - 1
        correction = 2 * count * (count + 1) / spare if spare > 0 else math.inf
        return 2 * count - 2 * objective.log_likelihood(self.point) + correction

    @property
    def on_bounds(self) -> dict[str, str]:
        space = self.objective.space
        return {
            key: "lower" if self.point[column] - space.lower[column] < 1e-6 else "upper"
            for column, key in enumerate(self.objective.names)
            if min(self.point[column] - space.lower[column], space.upper[column] - self.point[column]) < 1e-6
        }
