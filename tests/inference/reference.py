import numpy as np
from scipy.integrate import odeint


def scipy_sir(beta, gamma, days=80):
    """New cases from day 1, and the infected from day 0."""

    def change(y, t):
        return [-beta * y[0] * y[1] / 1e5, beta * y[0] * y[1] / 1e5 - gamma * y[1]]

    susceptible, infected = odeint(change, [99_990, 10], np.arange(days + 1), rtol=1e-11, atol=1e-11).T
    return -np.diff(susceptible), infected
