# Morato, Pataro, da Costa and Normey-Rico (2020), as Equation 2 of Jason, Roslynlia and Gunawan (2021).
title: SIRD with distancing and a share who die
compartments: [S, I, R, D]
infected: [I]
parameters:
  beta: transmission rate, per day
  psi: share of transmission that distancing removes
  gamma: recovery rate, per day
  rho: share of the infected who die
define:
  N: S + I + R      # the living
flows:
  infection: {from: S, to: I, rate: (1 - psi) * beta * I / N, new_infection: true}
  recovery:  {from: I, to: R, rate: gamma}
  death:     {from: I, to: D, rate: rho / (1 - rho) * gamma}
