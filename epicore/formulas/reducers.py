"""Functions that turn a number a day into one number. Empty days are passed over."""

from typing import Any

import numpy as np

_SLACK = 1e-9  # Days; keeps a computed date from missing its own row by rounding.


def reduce_days(op: str, days: np.ndarray, curve: Any, *when: Any) -> np.ndarray:
    """Reduce each row of `curve` to a column of one. `days` are consecutive whole numbers."""
    rows = np.broadcast_shapes(np.shape(curve), *map(np.shape, when), (1, 1))[0]
    curve = np.broadcast_to(curve, (rows, len(days)))
    if op == "at":
        return _at(curve, np.broadcast_to(when[0], (rows, 1)) - days[0])
    since, until = when
    inside = (days >= since - _SLACK) & (days <= until + _SLACK) & ~np.isnan(curve)
    with np.errstate(all="ignore"):
        reduced = _over_window(op, days, curve, inside)
    return np.where(inside.any(axis=1), reduced, np.nan)[:, None]


def _at(curve: np.ndarray, position: np.ndarray) -> np.ndarray:
    last = curve.shape[1] - 1
    inside = (position >= -_SLACK) & (position <= last + _SLACK)
    position = np.where(inside, position, 0)
    before = np.floor(position + _SLACK).astype(int)
    fraction = position - before
    left = np.take_along_axis(curve, before, axis=1)
    right = np.take_along_axis(curve, np.minimum(before + 1, last), axis=1)
    return np.where(inside, np.where(fraction > _SLACK, left + fraction * (right - left), left), np.nan)


def _over_window(op: str, days: np.ndarray, curve: np.ndarray, inside: np.ndarray) -> np.ndarray:
    if op in ("peak", "peak_date"):
        masked = np.where(inside, curve, -np.inf)
        return masked.max(axis=1) if op == "peak" else days[masked.argmax(axis=1)]
    if op in ("trough", "trough_date"):
        masked = np.where(inside, curve, np.inf)
        return masked.min(axis=1) if op == "trough" else days[masked.argmin(axis=1)]
    if op == "first_date":
        holds = inside & (curve != 0)
        return np.where(holds.any(axis=1), days[holds.argmax(axis=1)], np.nan)

    def total(values: np.ndarray) -> np.ndarray:
        return np.where(inside, values, 0).sum(axis=1)

    if op == "sum":
        return total(curve)
    mean = total(curve) / inside.sum(axis=1)
    if op == "mean":
        return mean
    middle = total(days) / inside.sum(axis=1)
    offsets = days - middle[:, None]
    slope = total(offsets * (curve - mean[:, None])) / total(offsets**2)
    return slope if op == "slope" else mean - slope * middle
