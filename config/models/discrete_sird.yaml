# Corcino, Elnar, Maglasang and Casas (2021), Equations 1 to 4, 7 and 8.
title: Discrete SIRD with distancing
time: discrete
compartments: [S, I, R, D]
infected: [I]
parameters:
  alpha: infection rate, per day
  beta: recovery rate, per day
  gamma: death rate of the infected, per day
  omega: share of transmission that distancing removes
  N: population, including anyone in quarantine
flows:
  infection: {from: S, to: I, rate: (1 - omega) * alpha * I / N, new_infection: true}
  recovery:  {from: I, to: R, rate: beta}
  death:     {from: I, to: D, rate: gamma}
