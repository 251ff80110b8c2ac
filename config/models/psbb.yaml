# Adi and Ndii (2020), Equations 1 to 6. Transmission is by mass action.
title: Restricted susceptibles, monitoring and surveillance
compartments: [S, S_r, O, P, I, R]
infected: [O, P, I]
parameters:
  Lambda: births and arrivals, people a day
  alpha: rate of coming under restrictions, per day
  beta: transmission rate, per infected person per day
  c: rate of coming under monitoring, per day
  mu: natural death rate, per day
  p: share of transmission that restrictions remove
  sigma: rate of confirmation under monitoring, per day
  omega: rate of release from monitoring, per day
  gamma: rate of confirmation under surveillance, per day
  eta: rate of release from surveillance, per day
  nu: recovery rate of confirmed cases, per day
  d: death rate of confirmed cases, per day
flows:
  birth:                {to: S, flux: Lambda}
  restriction:          {from: S, to: S_r, rate: alpha}
  monitoring:           {from: S, to: O, rate: c, new_infection: true}
  infection:            {from: S, to: P, rate: beta * I, new_infection: true}
  restricted_infection: {from: S_r, to: P, rate: beta * (1 - p) * I, new_infection: true}
  monitored_confirmed:  {from: O, to: I, rate: sigma}
  monitored_released:   {from: O, to: R, rate: omega}
  surveilled_confirmed: {from: P, to: I, rate: gamma}
  surveilled_released:  {from: P, to: R, rate: eta}
  recovery:             {from: I, to: R, rate: nu}
  disease_death:        {from: I, rate: d}
  death_S:              {from: S, rate: mu}
  death_S_r:            {from: S_r, rate: mu}
  death_O:              {from: O, rate: mu}
  death_P:              {from: P, rate: mu}
  death_I:              {from: I, rate: mu}
  death_R:              {from: R, rate: mu}
