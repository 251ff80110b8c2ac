import numpy as np
import pytest

from tests import models
from tests.helpers import curve, make_system, outcome, shipped_model, sir


def test_sir():
    system = sir(initial={"S": 600, "I": 100, "R": 300})
    assert outcome(system, "R0()") == pytest.approx(3)
    np.testing.assert_allclose(curve(system, "Rt()"), 3 * curve(system, "S") / 1000)


def test_both_follow_a_change():
    system = sir(changes=[{"at": 10, "set": {"beta": 0.15}}])
    assert curve(system, "R0()")[[9, 10]] == pytest.approx([3, 1.5])
    assert outcome(system, "R0()") == pytest.approx(3)


@pytest.mark.parametrize("births", ["Lambda", "mu * N", "2 * mu * N", "0.5 * mu * N"])
def test_seir_with_births(births):
    system = make_system(models.seir_with_births(births), parameters=models.SEIR_VALUES, initial={"S": 5000, "I": 1})
    assert outcome(system, "R0()") == pytest.approx(models.SEIR_R0, rel=1e-9)


def test_an_open_model_takes_its_population_from_births_and_deaths():
    model = models.seir_with_births()
    model["flows"]["infection"]["flux"] = "beta * S * I / 2e6"
    system = make_system(model, parameters=models.SEIR_VALUES, initial={"S": 5000, "I": 1})
    assert outcome(system, "R0()") == pytest.approx(models.SEIR_R0 * 1e6 / 2e6, rel=1e-9)


def test_host_and_vector():
    system = make_system(models.HOST_VECTOR, parameters=models.HOST_VECTOR_VALUES, initial=models.HOST_VECTOR_START)
    mosquitoes_a_person = 500 / 0.1 / 1000
    assert outcome(system, "R0()") == pytest.approx(np.sqrt(0.3**2 * 0.5 * 0.4 * mosquitoes_a_person / (0.05 * 0.1)))


def test_several_groups():
    contacts = np.random.default_rng(0).uniform(0, 0.2, (4, 4)).round(3)
    initial = {f"S{i}": 1000 - i for i in range(4)} | {f"I{i}": i for i in range(4)}
    system = make_system(models.groups(contacts), initial=initial)
    assert outcome(system, "R0()") == pytest.approx(np.abs(np.linalg.eigvals(contacts / 0.1)).max())


def test_relapse_makes_a_loop_among_the_infected():
    model = shipped_model("seir")
    model["flows"]["relapse"] = {"from": "I", "to": "E", "rate": 0.3}
    system = make_system(model, parameters={"beta": 0.4, "kappa": 0.2, "gamma": 0.1}, initial={"S": 99, "I": 1})
    assert outcome(system, "R0()") == pytest.approx(0.4 / 0.1)


def test_moratos_variant():
    values = {"beta": 0.4, "psi": 0.25, "gamma": 0.1, "rho": 0.04}
    system = make_system("morato_sird", 600, parameters=values, initial={"S": 9999, "I": 1})
    assert outcome(system, "R0()") == pytest.approx(0.75 * 0.4 * 0.96 / 0.1)
    assert outcome(system, "at(D / (D + R), end)") == pytest.approx(0.04)
