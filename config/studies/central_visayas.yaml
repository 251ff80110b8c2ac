title: Central Visayas, quarantine and distancing
about: >-
  Corcino, Elnar, Maglasang and Casas (2021). The scenarios use the published rates. The growing window applies
  the paper's estimator to the Department of Health's line list, and does not arrive at those rates.
model: discrete_sird
dataset: ph_line_list
where: {RegionRes: "Region VII: Central Visayas"}
start: 2020-03-27
end: 2022-03-27

parameters:
  N: 5e6
  alpha: {value: 0.18, prior: "uniform(0.01, 1)"}
  beta: 0.029
  gamma: 0.029
  omega: 0
  sigma: 0       # quarantine removes this share of the susceptibles, while N stays whole
initial: {S: (1 - sigma) * N - 1, I: 1}
outputs:
  total_cases: 1 + total(infection)
  infected_share: 100 * I / N
outcomes:
  reproduction: R0()
  peak_infected: peak(I)
  peak_day: peak_date(I) - start
curve: I

scenarios:     # Table 1. Its scenario V is the baseline.
  scenario_I:   {sigma: 0.7, omega: 0.6}
  scenario_II:  {sigma: 0.5, omega: 0.5}
  scenario_III: {sigma: 0.5}
  scenario_IV:  {omega: 0.5}
  equation_6_taken_literally: {N: 0.5 * N}     # scenario III, with the denominator halved too

growing_window:
  until: 2020-05-10
  regress:
    beta:  {y: total(recovered), x: &active total(cases) - total(recovered) - total(deaths)}
    gamma: {y: total(deaths), x: *active}
    R0:    {y: total(cases), x: &removed total(recovered) + total(deaths)}
    R0_if_I_is_cumulative: {y: total(cases) + total(recovered) + total(deaths), x: *removed}
  estimate: [alpha]
  match:
    - {output: total_cases, series: total(cases)}
    - {output: R, series: total(recovered)}
    - {output: D, series: total(deaths)}
equilibria: {}
describe:
  series: [total(cases), total(recovered), total(deaths)]
  since: 2020-03-27
  until: 2020-05-16

figures:
  infected: {title: "The five scenarios (the paper's Figure 3)", show: [infected_share], scenarios: [baseline, scenario_I, scenario_II, scenario_III, scenario_IV]}
  observed:
    title: The published rates against the data (the paper's Figure 1)
    show: [total_cases, R, D]
    series: [total(cases), total(recovered), total(deaths)]
    scenarios: [baseline]
    until: 2020-05-10
highlight: [reproduction]
labels:
  baseline: "V: no measures"
  scenario_I: "I: strict quarantine and distancing"
  scenario_II: "II: quarantine and distancing"
  scenario_III: "III: quarantine alone"
  scenario_IV: "IV: distancing alone"
  I: Infected (people)
  R: Recovered (people)
  D: Dead (people)
  total_cases: Cases so far (people)
  infected_share: Infected (% of the population)
  reproduction: Reproduction number
  peak_infected: Most infected at once
  peak_day: Day of the peak
  alpha: Infection rate (per day)
  beta: Recovery rate (per day)
  gamma: Death rate (per day)
  R0: R0, from cases against removals
  R0_if_I_is_cumulative: R0, if the paper's I is cumulative
