"""The check figures of an independent SciPy implementation, each to the digits that it was given with.

Those that need the whole workflow are in test_reproduction.py.
"""

import datetime
from functools import cache

import numpy as np
import pytest

from epicore import load_study
from tests.helpers import ROOT, needs_mirror
from tests.papers.digits import agrees

study = cache(lambda name: load_study(name, ROOT))


@cache
def outcomes(name, scenario="baseline"):
    return study(name).outcomes(scenario=scenario)


def manila(scenario="baseline"):
    return outcomes("metro_manila_published", scenario)


EARLIER = ["behaviour_1_week_earlier", *(f"behaviour_{weeks}_weeks_earlier" for weeks in (2, 3, 4))]


@pytest.mark.parametrize(
    ("outcome", "check"),
    [
        ("cases_by_october", "163111"),
        ("peak_cases", "2407.7"),
        ("first_peak", "202.6"),
        ("peak_bed_demand", "5303"),
        ("share_at_easing", "0.880"),
        ("share_at_july_low", "0.588"),
        ("share_on_14_august", "0.889"),
        ("r_at_start", "1.918"),
        ("r_peak_after_easing", "1.70"),
    ],
)
def test_mendoza_with_the_published_parameters(outcome, check):
    agrees(manila()[outcome], check)


def test_mendoza_peaks_on_14_august():
    assert manila()["peak_day"] == datetime.date(2020, 8, 14)


def test_mendozas_reproduction_number_has_its_closed_form():
    run = study("metro_manila_published").simulate()
    beta, rho = np.where(run.index < "2020-06-01", [[0.199], [0.289]], [[0.361], [0.866]])
    exposed = (0.202 * run["S_F"] + run["S"]) / run[["S", "S_F", "E", "I", "I_u", "R"]].sum(axis=1)
    np.testing.assert_allclose(run["r"], beta * (rho * 8.75 + (1 - rho) * 10) * exposed, rtol=1e-12)


@pytest.mark.parametrize(
    ("scenario", "cases", "peak"),
    list(zip(EARLIER, ["137311", "113577", "91998", "72106"], ["2110", "1843", "1600", "1370"], strict=True)),
)
def test_earlier_behaviour(scenario, cases, peak):
    agrees(manila(scenario)["cases_by_october"], cases)
    agrees(manila(scenario)["peak_cases"], peak)


def test_earlier_behaviour_in_period_1_alone_raises_cases():
    agrees(manila("behaviour_1_week_earlier_before_easing_only")["cases_by_october"], "169855")


@pytest.mark.parametrize(("factor", "fall"), [("1.5", "29.5"), ("2", "45.1"), ("2.5", "54.7"), ("3", "61.2")])
def test_more_reporting(factor, fall):
    more = manila(f"reporting_times_{factor}")
    agrees(100 * (1 - more["infected_by_june"] / manila()["infected_by_june"]), fall)
    assert 5 <= round(100 * (more["infected_by_october"] / manila()["infected_by_october"] - 1)) <= 8


def test_figure_4():
    agrees(manila("lasting_caution")["cases_by_october"], "21390")


@pytest.mark.parametrize(("day", "beds"), [(2, "127.3"), (20, "55.7"), (28, "52.2")])
def test_beds_a_day(day, beds):
    agrees(
        study("metro_manila_published").outcomes({"easing": datetime.date(2020, 5, day)})["least_beds_per_day"], beds
    )


def test_the_lowest_peak_of_bed_demand():
    peaks = study("metro_manila_published").run({"easing": np.arange(55, 86)}).outcomes["peak_bed_demand"]
    agrees(peaks.min(), "4830")
    assert datetime.date(2020, 5, 2) + datetime.timedelta(int(peaks.argmin())) == datetime.date(2020, 5, 21)


@needs_mirror
@pytest.mark.parametrize("seed", range(10))
def test_the_fit_finds_the_best_optimum_from_the_bounds_alone(seed):
    # A declared value that is not a number gives the search no starting point.
    no_values = dict.fromkeys(["beta_1", "beta_2", "beta_F_1", "beta_F_2", "rho_1", "rho_2", "delta"], np.nan)
    fit = study("metro_manila").fit(no_values, seed=seed)
    agrees(fit.rmse["total(cases)"], "981.2")
    assert "RMSE 999.1 against 981.2" in fit.warnings[-3]


@pytest.mark.parametrize(
    ("scenario", "number", "peak", "day"),
    [
        ("scenario_I", "0.372", "1", 0),
        ("scenario_II", "0.776", "1", 0),
        ("scenario_III", "1.552", "182592", 434),
        ("scenario_IV", "1.552", "365183", 456),
        ("baseline", "3.103", "1.601e6", 140),
    ],
)
def test_corcinos_scenarios(scenario, number, peak, day):
    found = outcomes("central_visayas", scenario)
    agrees(found["reproduction"], number)
    agrees(found["peak_infected"], peak)
    assert found["peak_day"] == day


@pytest.mark.parametrize(
    ("scenario", "mu", "beta", "p", "check"),
    [
        ("baseline", 3.78e-5, 1.4e-6, 0.6, "1.6578"),
        ("p_0.662", 3.78e-5, 1.4e-6, 0.662, "1.4010"),
        ("printed_mu_and_beta", 3.78e-4, 1.4e-5, 0.6, "1.6615"),
        ("printed_mu_and_beta_p_0.662", 3.78e-4, 1.4e-5, 0.662, "1.4057"),
    ],
)
def test_adis_equation_7(scenario, mu, beta, p, check):
    equation_7 = beta * 0.08 * 403 * (mu + (1 - p) * 0.14) / (mu * (mu + 0.94) * (mu + 0.296) * (mu + 0.145))
    assert outcomes("jakarta_psbb", scenario)["reproduction"] == pytest.approx(equation_7, rel=1e-9)
    agrees(equation_7, check)


def test_adis_peaks():
    for scenario, peak, day in (("baseline", "27516", 88), ("p_0.662", "9043", 105)):
        agrees(outcomes("jakarta_psbb", scenario)["peak_infected"], peak)
        assert outcomes("jakarta_psbb", scenario)["peak_day"] == day
    assert outcomes("jakarta_psbb", "everyone_unrestricted")["peak_day"] == 17


def test_the_bass_model_with_the_published_parameters():
    for outcome, check in (
        ("peak_cases", "373.2"),
        ("by_day_91", "17544"),
        ("by_day_169", "42157"),
        ("outcome_share", "0.265"),
    ):
        agrees(outcomes("philippines_bass_published")[outcome], check)


def test_the_bass_model_by_least_squares():
    fit = study("philippines_bass").fit()
    agrees(fit.estimates["p"], "0.000959")
    agrees(fit.estimates["q"] * (1 - 0.0029), "0.03245")
    agrees(fit.rmse["cases"], "133.79")


def test_the_bass_model_with_everything_free_is_not_identified():
    warning = next(text for text in study("philippines_bass_free").fit().warnings if "not identified" in text)
    assert all(f"`{name}`" in warning.partition("not identified")[0] for name in "qcm")


def test_maureals_table():
    data = study("philippines").data()
    assert (len(data), data.sum().to_dict()) == (91, {"cases": 18_638, "deaths": 960, "recovered": 3979})
