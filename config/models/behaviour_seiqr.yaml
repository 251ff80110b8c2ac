# Mendoza, Mendoza, Ko, Lee and Jung (2022), Equations A.1.
title: SEIQR with behaviour change and underreporting
compartments: [S, S_F, E, I, I_u, Q, R]
infected: [E, I, I_u, Q]
parameters:
  beta: transmission rate, per day
  beta_F: rate at which fear spreads from isolated cases, per day
  mu: rate at which changed behaviour eases, per day
  delta: share of transmission left after a change of behaviour
  kappa: rate of becoming infectious, per day
  rho: share of infections that are reported
  alpha: rate at which reported cases are isolated, per day
  eta: recovery rate of unreported cases, per day
  gamma: rate of leaving isolation, per day
  f: share of isolated cases who die
define:
  N: S + S_F + E + I + I_u + R      # isolated cases meet nobody
  lambda: beta * (I + I_u) / N
flows:
  infection:           {from: S, to: E, rate: lambda, new_infection: true}
  careful_infection:   {from: S_F, to: E, rate: delta * lambda, new_infection: true}
  fear:                {from: S, to: S_F, rate: beta_F * Q / N}
  relaxing:            {from: S_F, to: S, rate: mu * (S + R) / N}
  reported_onset:      {from: E, to: I, rate: rho * kappa}
  unreported_onset:    {from: E, to: I_u, rate: (1 - rho) * kappa}
  isolation:           {from: I, to: Q, rate: alpha}
  unreported_recovery: {from: I_u, to: R, rate: eta}
  recovery:            {from: Q, to: R, rate: (1 - f) * gamma}
  death:               {from: Q, rate: f * gamma}
