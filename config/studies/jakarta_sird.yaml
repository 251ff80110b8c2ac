title: Jakarta, distancing and hospital beds
about: >-
  Jason, Roslynlia and Gunawan (2021). The paper gives neither the share who need a bed nor the death rate
  without one; 20% and twice the usual rate are our assumptions. Its 4.1% mortality is read as a daily rate.
  The ranking of xi uses no bed limit.
model: sird_beds
dataset: jakarta_kawal
start: 2020-03-21
end: 2021-09-21

parameters:
  population: 10645000
  R_0: 2
  gamma: 1/14
  delta_B: 0.041
  beta: R_0 * (gamma + delta_B)
  xi: 0
  f_s: 0.2
  B: 6.3 / 10000 * population
  overload: 1      # the death rate without a bed, as a multiple of the usual one
  delta_NB: overload * delta_B
  # Table 2 of the paper, which the dataset's first row equals.
  first_active:    {data: "at(active, start)", value: 227}
  first_recovered: {data: "at(recovered, start)", value: 17}
  first_dead:      {data: "at(deaths, start)", value: 23}
initial:
  S: population - first_active - first_recovered - first_dead
  I: first_active
  R: first_recovered
  D: first_dead
outputs:
  bed_demand: f_s * I
  hospital_beds: B
  death_rate: delta
outcomes:
  reproduction: R0()
  peak_infected: peak(I)
  peak_day: peak_date(I)
  dead: at(D, end)
curve: I
beds: {demand: bed_demand, capacity: hospital_beds}

scenarios:
  xi_0.1: {xi: 0.1}
  xi_0.2: {xi: 0.2}
  xi_0.3: {xi: 0.3}
  xi_0.4: {xi: 0.4}
  bed_limit: {overload: 2}
  bed_limit_xi_0.4: {overload: 2, xi: 0.4}
compare:
  match: {output: I, series: active}
  until: 2020-06-07
  by: mae
  among: [xi_0.1, xi_0.2, xi_0.3, xi_0.4]
equilibria: {}
describe:
  series: [active, recovered, deaths]
  since: 2020-03-21
  until: 2020-06-07

figures:
  peaks: {title: "The peak under each strength of quarantine (the paper's Figure 5)", show: [I], scenarios: [baseline, xi_0.1, xi_0.2, xi_0.3, xi_0.4]}
  observed: {title: Against the data, show: [I], series: [active], scenarios: [xi_0.1, xi_0.2, xi_0.3, xi_0.4], until: 2020-06-07, log: true}
  overload: {title: When the beds are full, show: [death_rate, D], scenarios: [baseline, bed_limit, xi_0.4, bed_limit_xi_0.4]}
highlight: [reproduction]
labels:
  I: Active cases (people)
  D: Dead (people)
  baseline: No distancing
  xi_0.1: xi = 0.1
  xi_0.2: xi = 0.2
  xi_0.3: xi = 0.3
  xi_0.4: xi = 0.4
  bed_limit: No distancing, bed limit
  bed_limit_xi_0.4: xi = 0.4, bed limit
  death_rate: Death rate of the infected (per day)
  reproduction: Reproduction number
  peak_infected: Most infected at once
  peak_day: Date of the peak
  dead: Dead by the end
