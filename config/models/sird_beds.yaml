# Jason, Roslynlia and Gunawan (2021), section 2.3.
title: SIRD with distancing, and more deaths once the beds are full
compartments: [S, I, R, D]
infected: [I]
parameters:
  beta: transmission rate, per day
  xi: share of transmission that quarantine removes
  gamma: recovery rate, per day
  delta_B: death rate while there are beds for all, per day
  delta_NB: death rate when nobody has a bed, per day
  f_s: share of the infected who need a bed
  B: hospital beds
define:
  N: S + I + R + D
  delta: where(f_s * I > B, delta_B + (delta_NB - delta_B) * (f_s * I - B) / (f_s * I), delta_B)
flows:
  infection: {from: S, to: I, rate: beta * (1 - xi) * I / N, new_infection: true}
  recovery:  {from: I, to: R, rate: gamma}
  death:     {from: I, to: D, rate: delta}
