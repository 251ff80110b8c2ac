"""How observations scatter around a model's means: normal, Poisson or negative binomial."""

from dataclasses import dataclass

import numpy as np
from scipy import special

SIZE_BOUNDS = (0.02, 1e5)  # At the upper one, a negative binomial is as good as Poisson.
_SMALLEST_MEAN = 1e-9


@dataclass(frozen=True)
class Scatter:
    family: str
    spread: float = 0.0  # The normal's standard deviation, or the negative binomial's size.

    def variance(self, means: np.ndarray) -> np.ndarray:
        if self.family == "normal":
            return np.full(means.shape, self.spread**2)
        means = positive(means)
        return means if self.family == "poisson" else means * (1 + means / self.spread)

    def draw(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.family == "normal":
            return means + self.spread * rng.standard_normal(means.shape)
        rates = positive(means)
        if self.family == "negative_binomial":
            rates = rates * rng.gamma(self.spread, 1 / self.spread, means.shape)
        return rng.poisson(rates.clip(max=1e15)).astype(float)

    def band(self, means: np.ndarray, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        from scipy import stats

        if self.family == "normal":
            half = self.spread * special.ndtri((1 + level) / 2)
            return means - half, means + half
        means = positive(means).clip(max=1e15)
        if self.family == "poisson":
            return stats.poisson.interval(level, means)
        return stats.nbinom.interval(level, self.spread, self.spread / (self.spread + means))


def positive(means: np.ndarray) -> np.ndarray:
    return np.maximum(means, 0) + _SMALLEST_MEAN


def count_loss(observed: np.ndarray, means: np.ndarray, size: np.ndarray | None) -> np.ndarray:
    """Each observation's negative log-likelihood, less `count_constant`. No size means Poisson."""
    misfit = -observed * np.log(means / np.maximum(observed, _SMALLEST_MEAN))
    if size is None:
        return misfit + means - observed
    spread = special.gammaln(size) - special.gammaln(observed + size) + observed * np.log(size)
    return misfit + spread + (observed + size) * np.log1p(means / size) - observed


def count_constant(observed: np.ndarray) -> float:
    """The part of the negative log-likelihood that no parameter changes."""
    return float((special.gammaln(observed + 1) - special.xlogy(observed, observed) + observed).sum())


def count_slopes(observed: np.ndarray, means: np.ndarray, size: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The loss's derivative with respect to each mean, and a curvature.

    That is halfway between the expected and the observed one, which keeps steps sane far from the data.
    """
    variance = means if size is None else means * (1 + means / size)
    return (means - observed) / variance, (means + observed) / (2 * means * variance)


def size_slopes(observed: np.ndarray, means: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The derivative of each row's loss with respect to the log of the size, and a curvature."""

    def scores(size: np.ndarray) -> np.ndarray:
        partial = special.digamma(size) - special.digamma(observed + size) + np.log1p(means / size)
        return size * (partial + (observed - means) / (size + means))

    here = scores(size)
    gradient = here.sum(axis=1)
    curvature = (scores(size * np.exp(0.01)).sum(axis=1) - gradient) / 0.01
    # Far from the best size the loss is not convex, and these floors keep the step short and downhill.
    return gradient, np.maximum.reduce([curvature, np.abs(gradient), 0.2 * (here**2).sum(axis=1)])


def best_size(observed: np.ndarray, means: np.ndarray) -> float:
    """The negative binomial size that suits these counts best, with their means given."""
    from scipy.optimize import minimize_scalar

    def loss(log_size: float) -> float:
        return float(count_loss(observed, positive(means), np.exp(log_size)).sum())

    return float(np.exp(minimize_scalar(loss, bounds=np.log(SIZE_BOUNDS), method="bounded").x))
