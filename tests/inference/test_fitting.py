import numpy as np
import pytest
from scipy import optimize, stats

from epicore.data.series import Series
from epicore.inference.fitting import FitError, refine
from epicore.inference.levenberg import Ending, minimize
from tests.helpers import START, curve, daily_series, fittable_sir, fitted, make_system, noisy_cases, sir
from tests.inference.reference import scipy_sir


def scipy_optimum(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-9, "maxfev": 3000}
    result = optimize.minimize(
        lambda x: -log_likelihood(*np.exp(x)), np.log(start), method="Nelder-Mead", options=options
    )
    return np.exp(result.x), -result.fun


@pytest.mark.parametrize("noise", ["normal", "poisson", "negative_binomial"])
def test_estimates_and_likelihoods_agree_with_scipy(noise):
    system = fittable_sir(noise)
    cases = noisy_cases(system, noise, seed=1)

    def log_likelihood(beta, gamma, spread=None):
        means, y = scipy_sir(beta, gamma)[0], cases.values
        if noise == "poisson":
            return stats.poisson.logpmf(y, means).sum()
        if noise == "normal":
            return stats.norm.logpdf(y, means, spread).sum()
        return stats.nbinom.logpmf(y, spread, spread / (spread + means)).sum()

    expected, highest = scipy_optimum(log_likelihood, [0.3, 0.1, 10][: 2 if noise == "poisson" else 3])
    optimum = fitted(system, cases=cases).optimum
    assert list(optimum.estimates.values()) == pytest.approx(expected[:2], rel=1e-4)
    assert optimum.objective.log_likelihood(optimum.point) == pytest.approx(highest, abs=1e-4)
    count = len(expected)
    assert optimum.aicc == pytest.approx(2 * count - 2 * highest + 2 * count * (count + 1) / (79 - count), abs=1e-3)


def test_several_series_with_weights():
    rng = np.random.default_rng(0)
    cases, infected = (values + 300 * rng.standard_normal(len(values)) for values in scipy_sir(0.3, 0.1))
    matches = [{"output": "new(infection)", "series": "cases", "weight": 9}, {"output": "I", "series": "infected"}]
    fit = fittable_sir().study.fit.plain() | {"match": matches}
    system = sir(80, fittable_sir().study.plain()["parameters"], fit=fit)

    def residuals(x):
        model_cases, model_infected = scipy_sir(*x)
        return np.concatenate([3 * (model_cases - cases), model_infected - infected])

    expected = optimize.least_squares(residuals, [0.3, 0.1], diff_step=1e-6).x
    diagnosis = fitted(system, cases=daily_series(cases, first=1), infected=daily_series(infected, "current"))
    assert list(diagnosis.optimum.estimates.values()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("ends", [range(7, 78, 7), [3, 4, 9, 20, 22, 41, 42, 60, 75]])
def test_counts_over_several_days_meet_the_models_total_over_them(ends):
    totals = np.concatenate([[0], scipy_sir(0.4, 0.15)[0].cumsum()])[[0, *ends]]
    cases = Series("new", START.toordinal() + np.array(ends), np.diff(totals), np.diff([0, *ends]))
    diagnosis = fitted(fittable_sir("normal"), cases=cases)
    assert diagnosis.converged
    assert diagnosis.optimum.estimates == pytest.approx({"beta": 0.4, "gamma": 0.15}, rel=1e-5)


def test_a_missing_observation_is_left_out():
    cases = scipy_sir(0.4, 0.15)[0]
    cases[30:45] = np.nan
    diagnosis = fitted(fittable_sir(), cases=daily_series(cases, first=1))
    assert diagnosis.objective.observations == 65
    assert diagnosis.optimum.estimates == pytest.approx({"beta": 0.4, "gamma": 0.15}, rel=1e-4)


def test_a_date_is_fitted_like_any_other_parameter():
    parameters = {"lockdown": {"prior": "uniform(2020-01-10, 2020-03-01)"}, "after": {"prior": "lognormal(-2, 1)"}}
    fit = {"estimate": ["lockdown", "after"], "match": {"output": "I", "series": "infected"}, "starts": 8}
    system = sir(80, parameters, changes=[{"at": "lockdown", "set": {"beta": "after"}}], fit=fit)
    infected = daily_series(curve(system, "I", lockdown=23.4, after=0.07), "current")
    assert fitted(system, infected=infected).optimum.estimates == pytest.approx(
        {"lockdown": 23.4, "after": 0.07}, rel=1e-5
    )


@pytest.mark.parametrize("shape", ["smooth", "steps"])
def test_a_drifting_parameter_follows_a_long_series(shape):
    truth = sir(240, {"beta": "0.12 + 0.05 * sin(t / 20)"}, initial={"S": 1e8, "I": 2000})
    fit = {
        "estimate": ["beta"],
        "match": {"output": "new(infection)", "series": "cases", "noise": "poisson"},
        "starts": 2,
    }
    drift = {"beta": {"every": 10, "sd": 0.2, "shape": shape}}
    system = sir(240, {"beta": {"prior": "uniform(0.02, 1)"}}, initial={"S": 1e8, "I": 2000}, fit=fit, drift=drift)
    diagnosis = fitted(system, cases=noisy_cases(truth, "poisson", 0))
    estimated = curve(system, "beta", **diagnosis.optimum.estimates)
    assert diagnosis.converged
    assert np.abs(estimated - curve(truth, "beta")).mean() < (0.002 if shape == "smooth" else 0.006)
    assert len(set(estimated)) == (241 if shape == "smooth" else 24)


def test_a_day_of_week_effect_is_recovered():
    system = fittable_sir(match={"weekday_effect": True})
    pattern = np.array([1.4, 1.2, 1.1, 1.1, 1.0, 0.7, 0.5])  # From Monday. 2 January 2020 is a Thursday.
    factors = pattern[(np.arange(80) + 3) % 7]
    counts = np.random.default_rng(0).poisson(scipy_sir(0.3, 0.1)[0] * factors)
    diagnosis = fitted(system, cases=daily_series(counts, first=1))
    smooth = curve(system, "new(infection)", **diagnosis.optimum.estimates)[1:]
    np.testing.assert_allclose(diagnosis.optimum.means[0] / smooth, factors, rtol=0.03)
    assert diagnosis.findings() == []


def test_what_cannot_be_fitted_is_an_error():
    with pytest.raises(FitError, match="too few"):
        fitted(fittable_sir(), cases=daily_series([1, 2], first=1))
    with pytest.raises(FitError, match="is zero"):
        fitted(fittable_sir(), cases=daily_series([0] * 9, first=1))
    with pytest.raises(FitError, match="could not be solved from any start"):
        fitted(fittable_sir(initial={"S": "-beta"}), cases=daily_series([1] * 9, first=1))


def test_the_minimizer_respects_bounds_and_reports_how_it_ended():
    def rosenbrock(points, rows):
        x, y = points.T
        residuals = np.column_stack([10 * (y - x**2), 1 - x])
        jacobian = np.array([[[-20 * one, 10], [-1, 0]] for one in x])
        return (
            0.5 * (residuals**2).sum(1),
            np.einsum("rij,ri->rj", jacobian, residuals),
            jacobian.transpose(0, 2, 1) @ jacobian,
        )

    starts, upper = np.array([[-1.2, 1], [-1.2, 1]]), np.array([[5, 5], [0.5, 5]])
    minima = minimize(rosenbrock, starts, np.array([-5, -5]), upper, tolerance=1e-14)
    np.testing.assert_allclose(minima.points, [[1, 1], [0.5, 0.25]], atol=1e-6)
    assert list(minima.ending) == [Ending.CONVERGED] * 2
    assert (
        minimize(rosenbrock, starts, np.array([-5, -5]), upper, most_iterations=2).ending[0] == Ending.OUT_OF_ITERATIONS
    )


def kinds(diagnosis):
    return {finding.kind for finding in diagnosis.findings()}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("noise", ["normal", "poisson", "negative_binomial"])
def test_a_well_posed_fit_raises_no_alarm(noise, seed):
    system = fittable_sir(noise)
    assert kinds(fitted(system, seed, cases=noisy_cases(system, noise, seed))) == set()


def test_too_few_observations_for_the_parameters_are_named():
    system = fittable_sir("poisson")
    assert "overfitting" in kinds(fitted(system, cases=daily_series([40, 52, 61], first=12)))


def test_a_later_end_does_not_move_a_drifts_steps():
    cases = noisy_cases(sir(60), "poisson", 0)
    first, second = (fitted(fittable_sir(days=days, drift={"beta": {}}), cases=cases).optimum for days in (140, 147))
    assert first.means[0] == pytest.approx(second.means[0], rel=1e-3)


def test_more_cases_than_people_are_named():
    system = fittable_sir("negative_binomial", initial={"S": 20_000, "I": 10})
    assert "population" in kinds(fitted(system, cases=noisy_cases(sir(80), "poisson", 0)))


def test_a_fit_that_misses_a_new_surge_says_so():
    cases = noisy_cases(sir(120), "poisson", 0)
    surge = cases.with_values(cases.values + np.where(np.arange(120) > 105, 150, 0))
    assert "latest_data" in kinds(fitted(fittable_sir("poisson", days=120), cases=surge))


def test_overdispersion_is_named():
    system = fittable_sir("poisson")
    assert "overdispersion" in kinds(fitted(system, cases=noisy_cases(system, "negative_binomial", 0)))


def test_cumulative_counts_give_autocorrelated_residuals():
    system = fittable_sir("normal", match={"output": "total(infection)", "series": "total(cases)"})
    assert "autocorrelation" in kinds(fitted(system, cases=noisy_cases(system, "poisson", 0)))


def test_an_estimate_on_a_bound_is_named():
    diagnosis = fitted(fittable_sir(), cases=daily_series(scipy_sir(0.3, 0.01)[0], first=1))
    assert diagnosis.optimum.estimates["gamma"] == 0.02
    assert any("`gamma` sits on its lower bound" in finding.text for finding in diagnosis.findings())


def test_a_search_that_did_not_converge_says_so():
    diagnosis = fitted(fittable_sir(), cases=noisy_cases(sir(80), "poisson", 0))
    cut_short = refine(
        diagnosis.objective, diagnosis.objective.space.spread_out(4, np.random.default_rng(0)), most_iterations=1
    )
    assert "None of the 4 starts converged" in type(diagnosis)(diagnosis.objective, cut_short).findings()[0].text


def test_parameters_that_enter_as_a_product_cannot_be_told_apart():
    parameters = {
        "beta": "contacts * risk",
        "contacts": {"prior": "uniform(1, 20)"},
        "risk": {"prior": "uniform(0.001, 0.2)"},
        "gamma": {"prior": "uniform(0.02, 0.5)"},
    }
    fit = fittable_sir().study.fit.plain() | {"estimate": ["contacts", "risk", "gamma"]}
    (finding,) = [
        one
        for one in fitted(sir(80, parameters, fit=fit), cases=noisy_cases(sir(80), "poisson", 0)).findings()
        if one.kind != "on_bound"
    ]
    assert "`contacts` and `risk` are not identified" in finding.text
    assert "cannot tell `contacts` and `risk` apart" in finding.text


def test_two_equal_optima_are_rivals():
    """The rates of onset and recovery can swap roles, if only removals are seen."""
    model = {"compartments": ["A", "B", "C"], "parameters": {"a": None, "b": None}}
    model["flows"] = {"first": {"from": "A", "to": "B", "rate": "a"}, "second": {"from": "B", "to": "C", "rate": "b"}}
    fit = {
        "estimate": ["a", "b"],
        "match": {"output": "new(second)", "series": "out", "noise": "poisson"},
        "starts": 16,
    }
    system = make_system(
        model, 40, parameters={name: {"prior": "loguniform(0.01, 2)"} for name in "ab"}, initial={"A": 1e5}, fit=fit
    )
    counts = np.random.default_rng(0).poisson(curve(system, "new(second)", a=0.1, b=0.5)[1:])
    diagnosis = fitted(system, out=daily_series(counts, first=1))
    (rival,) = diagnosis.rivals
    assert rival.estimates["a"] == pytest.approx(diagnosis.optimum.estimates["b"], rel=1e-3)
    assert kinds(diagnosis) == {"rival_optimum"}
