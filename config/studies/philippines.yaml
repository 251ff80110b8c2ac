title: The Philippines, March to May 2020
about: >-
  An SEIR model whose transmission changes with the Luzon lockdown and again with its easing, fitted to the
  national counts that Maureal et al. (2020) print. It needs no network. The bed figures are assumptions made
  for this example, and more testing in late May is mistaken for more transmission.
model: seir
dataset: philippines
start: 2020-03-07
end: 2020-08-31

parameters:
  population: 109e6
  beta: beta_before
  beta_before:   {value: 0.4, prior: "loguniform(0.05, 2)"}
  beta_lockdown: {value: 0.15, prior: "loguniform(0.02, 1)"}
  beta_eased:    {value: 0.3, prior: "loguniform(0.02, 1)"}
  first_infected: {value: 30, prior: "loguniform(1, 1000)"}
  kappa: 1/4
  gamma: {value: 1/7, prior: "uniform(1/10, 1/5)"}
  lockdown_bites: 2020-03-28        # twelve days after it began, when it shows in reports
  easing: 2020-05-16
  tightening: 2020-06-30            # a return to lockdown, which the optimizer may move
  beds: 8000
  beds_per_day: 100
initial: {S: population - 2 * first_infected, E: first_infected, I: first_infected}
changes:
  - {title: Lockdown bites, at: lockdown_bites, set: {beta: beta_lockdown}}
  - {title: Easing, at: easing, set: {beta: beta_eased}}
  - {title: Tightening, at: tightening, set: {beta: 0.8 * beta_lockdown}}

outputs:
  reported: new(onset)
  r: Rt()
  bed_demand: 0.3 * I
  usable_beds: 0.75 * (beds + beds_per_day * (t - 2020-06-01))
outcomes:
  total_cases: sum(reported)
  peak_cases: peak(reported)
  peak_bed_demand: peak(bed_demand)
beds: {demand: bed_demand, capacity: usable_beds, since: 2020-06-01}

fit:
  estimate: [beta_before, beta_lockdown, beta_eased, first_infected]
  until: 2020-06-01
  match: {output: reported, series: cases, noise: negative_binomial}
bootstrap: {replicates: 10000}
profile: {}
posterior: {}
sensitivity:
  vary: [beta_lockdown, beta_eased, gamma, kappa]
  spread: 0.2
  of: [total_cases, peak_bed_demand]
  methods: [prcc, sobol]
scenarios:
  tighten_two_weeks_earlier: {tightening: tightening - 14}
  tighten_two_weeks_later: {tightening: tightening + 14}
optimize:
  choose: {tightening: [2020-06-08, 2020-07-20], beds_per_day: [0, 1000]}
  minimize: [beds_per_day]
  maximize: [tightening]
  subject_to: ["peak(bed_demand - usable_beds, since=2020-06-01) <= 0"]
robust: {probability: 0.95}

figures:
  course: {title: Cases and the reproduction number, show: [reported, r], series: [cases]}
highlight: [total_cases, peak_bed_demand]
labels:
  reported: Confirmed cases (people a day)
  r: Reproduction number
  bed_demand: Need a bed (people)
  usable_beds: Usable beds (beds)
  tightening: Date of tightening
  beds_per_day: Beds added (a day)
  total_cases: Confirmed cases by 31 August
  peak_cases: Peak of confirmed cases (a day)
  peak_bed_demand: Peak demand for beds
