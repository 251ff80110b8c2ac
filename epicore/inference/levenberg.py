"""Levenberg-Marquardt within bounds, for many independent problems in step with each other."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

# Given points and which problems they belong to: the loss, its gradient and its curvature.
Linearize = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]

_LONGEST_MOVE = 2.0
_NO_DAMPING, _LEAST_DAMPING, _HOPELESS_DAMPING = 1e-8, 1e-11, 1e16


class Ending(IntEnum):
    CONVERGED = 0
    OUT_OF_ITERATIONS = 1
    STALLED = 2
    SOLVER_FAILED = 3

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass
class Minima:
    points: np.ndarray
    loss: np.ndarray
    ending: np.ndarray
    iterations: np.ndarray


def minimize(
    linearize: Linearize,
    starts: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    *,
    is_near: bool = False,
    tolerance: float = 1e-6,
    most_iterations: int = 500,
) -> Minima:
    """A problem has converged when a full step promises less than `tolerance`.

    Bounds may differ by row, and equal bounds hold a coordinate fixed. `is_near` skips the caution
    that distant starts need.
    """
    lower, upper = np.broadcast_to(lower, starts.shape), np.broadcast_to(upper, starts.shape)
    points, everyone = starts.clip(lower, upper), np.arange(len(starts))
    loss, gradient, curvature = linearize(points, everyone)
    ending = np.where(np.isfinite(loss), Ending.OUT_OF_ITERATIONS, Ending.SOLVER_FAILED)
    damping = np.full(len(starts), _NO_DAMPING if is_near else 1e-2)
    iterations = np.zeros(len(starts), dtype=int)

    for _ in range(most_iterations):
        rows = np.flatnonzero(ending == Ending.OUT_OF_ITERATIONS)
        room = lower[rows] - points[rows], upper[rows] - points[rows]
        move, promise = _damped_move(gradient[rows], curvature[rows], damping[rows], *room)
        is_done = (promise < tolerance) & (damping[rows] <= _NO_DAMPING)
        ending[rows[is_done]] = Ending.CONVERGED
        rows, move, promise = rows[~is_done], move[~is_done], promise[~is_done]
        if not len(rows):
            break

        trial = (points[rows] + move).clip(lower[rows], upper[rows])
        trial_loss, trial_gradient, trial_curvature = linearize(trial, rows)
        gain, expected = loss[rows] - trial_loss, _decrease(gradient[rows], curvature[rows], move)
        is_better = gain > 0
        better = rows[is_better]
        points[better], loss[better] = trial[is_better], trial_loss[is_better]
        gradient[better], curvature[better] = trial_gradient[is_better], trial_curvature[is_better]
        iterations[rows] += 1

        change = np.select(
            [~is_better, promise < tolerance, gain > 0.75 * expected, gain > 0.25 * expected], [8, 0.01, 0.2, 1], 3
        )
        damping[rows] = np.maximum(damping[rows] * change, np.where(is_better, _LEAST_DAMPING, 1e-7))
        is_exhausted = (promise < tolerance) & (gain < 0.25 * promise)
        is_blocked = np.isinf(trial_loss) | (damping[rows] > _HOPELESS_DAMPING)
        ending[rows[is_exhausted & ~is_blocked]] = Ending.CONVERGED
        ending[rows[is_blocked & (is_exhausted | (damping[rows] > _HOPELESS_DAMPING))]] = Ending.STALLED
    return Minima(points, loss, ending, iterations)


def _damped_move(
    gradient: np.ndarray, curvature: np.ndarray, damping: np.ndarray, down: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The move within the room `down` and `up`, and the decrease that it would promise with no bound in its way."""
    diagonal = np.einsum("rii->ri", curvature)
    diagonal = diagonal + 1e-9 * diagonal.max(axis=1, keepdims=True) * (damping[:, None] > 1e-4) + 1e-12
    identity = np.eye(gradient.shape[1])
    damped = curvature + identity * (damping[:, None] * diagonal)[:, None]

    def solve(is_held: np.ndarray, held_move: np.ndarray) -> np.ndarray:
        matrix = np.where(is_held[:, :, None], identity, damped)
        return np.linalg.solve(matrix, np.where(is_held, held_move, -gradient)[:, :, None])[:, :, 0]

    is_held = ((down >= 0) & (gradient >= 0)) | ((up <= 0) & (gradient <= 0))
    move = np.where(is_held, 0, solve(is_held, np.zeros_like(gradient)))
    promise = _decrease(gradient, curvature, move)
    # A coordinate that would overshoot goes only as far as it may, and the others allow for that.
    down, up = np.maximum(down, -_LONGEST_MOVE), np.minimum(up, _LONGEST_MOVE)
    for _ in range(2):
        overshoots = (move < down) | (move > up)
        if not overshoots.any():
            break
        is_held = is_held | overshoots
        limited = move.clip(down, up)
        move = np.where(overshoots.any(axis=1, keepdims=True) & ~is_held, solve(is_held, limited), limited)
    return move.clip(down, up), promise


def _decrease(gradient: np.ndarray, curvature: np.ndarray, move: np.ndarray) -> np.ndarray:
    return -(move * (gradient + 0.5 * (curvature @ move[:, :, None])[:, :, 0])).sum(axis=1)
