title: SIRD
compartments: [S, I, R, D]
infected: [I]
parameters:
  beta: transmission rate, per day
  gamma: recovery rate, per day
  delta: death rate of the infected, per day
define:
  N: S + I + R + D
flows:
  infection: {from: S, to: I, rate: beta * I / N, new_infection: true}
  recovery:  {from: I, to: R, rate: gamma}
  death:     {from: I, to: D, rate: delta}
