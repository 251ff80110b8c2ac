import numpy as np
import pytest
import sympy
from scipy import stats

from epicore.formulas.calculus import derivative
from epicore.formulas.numeric import evaluate
from epicore.formulas.parser import parse
from epicore.formulas.priors import Prior
from epicore.formulas.reducers import reduce_days
from epicore.formulas.symbolic import to_sympy


@pytest.mark.parametrize("x", [0.4, 1.7])
@pytest.mark.parametrize(
    "text",
    [
        "a * x / (1 + x * x) - x",
        "x^3 + a^x + x^x",
        "exp(-a * x) * log(x) + sqrt(x)",
        "sin(x) * cos(a * x)",
        "min(x, 1) * max(x * x, 1) + abs(1 - x)",
        "where(x > 1 and a > 0, x^2, -x)",
    ],
)
def test_derivatives_agree_with_sympy(text, x):
    symbols = {sympy.Symbol("x", positive=True): x, sympy.Symbol("a", positive=True): 1.3}
    expected = to_sympy(parse(text)).diff(next(iter(symbols))).subs(symbols)
    assert evaluate(derivative(parse(text), "x"), {"x": x, "a": 1.3}) == pytest.approx(float(expected))


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        (Prior("uniform", 1, 4), stats.uniform(1, 3)),
        (Prior("loguniform", 0.1, 5), stats.loguniform(0.1, 5)),
        (Prior("normal", 2, 3), stats.norm(2, 3)),
        (Prior("lognormal", -1, 0.5), stats.lognorm(0.5, scale=np.exp(-1))),
        (Prior("beta", 2, 5), stats.beta(2, 5)),
        (Prior("gamma", 3, 4), stats.gamma(3, scale=1 / 4)),
    ],
)
def test_priors_agree_with_scipy(prior, reference):
    shares = np.array([0.01, 0.3, 0.5, 0.9])
    values = prior.quantile(shares)
    np.testing.assert_allclose(values, reference.ppf(shares))
    np.testing.assert_allclose(np.diff(prior.log_density(values)), np.diff(reference.logpdf(values)), atol=1e-12)
    assert prior.support == reference.support()


@pytest.mark.parametrize(
    ("op", "when", "expected"),
    [
        ("peak", (0, 5), 9),
        ("peak", (3, 5), 6),
        ("peak_date", (0, 5), 2),
        ("trough", (1, 4), 0),
        ("trough_date", (0, 5), 3),
        ("first_date", (3, 5), 4),
        ("first_date", (3, 3), np.nan),
        ("mean", (0, 2), 6.5),
        ("sum", (2, 4), 15),
        ("peak", (6, 9), np.nan),
        ("at", (2,), 9),
        ("at", (1.2,), 5),
        ("at", (5,), 5),
        ("at", (0,), np.nan),
        ("at", (5.5,), np.nan),
    ],
)
def test_windows_are_inclusive_and_pass_over_empty_days(op, when, expected):
    values = np.array([np.nan, 4, 9, 0, 6, 5])
    assert reduce_days(op, np.arange(6.0), values, *when)[0, 0] == pytest.approx(expected, nan_ok=True)


def test_a_line_through_a_window_agrees_with_numpy():
    days, values = np.arange(30.0), np.random.default_rng(0).normal(size=30)
    line = [reduce_days(op, days, values, 5, 20)[0, 0] for op in ("slope", "intercept")]
    np.testing.assert_allclose(line, np.polyfit(days[5:21], values[5:21], 1))
