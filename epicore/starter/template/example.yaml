# A first study. To make it yours, change `dataset`, the dates, `population` and the series under `match`.
title: "Example: the Philippines in 2020"
model: seir
dataset: philippines
start: 2020-03-07
end: 2020-08-31

parameters:
  population: 109e6
  first_infected: {value: 20, prior: "loguniform(1, 1000)"}
  beta: beta_before
  beta_before: {value: 0.5, prior: "loguniform(0.02, 2)"}
  beta_after: {value: 0.15, prior: "loguniform(0.02, 2)"}
  kappa: 1/4
  gamma: 1/7
  lockdown: {value: 2020-03-28, prior: "uniform(2020-03-15, 2020-04-15)"}
  easing: 2020-06-15
  rebound: 1.5          # how much easing raises transmission: an assumption
  beds_per_day: 10
initial: {S: population - 2 * first_infected, E: first_infected, I: first_infected}
changes:
  - {title: Lockdown, at: lockdown, set: {beta: beta_after}}
  - {title: Easing, at: easing, set: {beta: rebound * beta_after}}

outputs:
  reported: new(onset)
  bed_demand: 0.16 * I
  usable_beds: 1500 + beds_per_day * (t - 2020-06-01)
outcomes:
  total_cases: sum(reported)
beds: {demand: bed_demand, capacity: usable_beds, since: 2020-06-01}

fit:
  estimate: [beta_before, beta_after, first_infected]
  match: {output: reported, series: cases, noise: negative_binomial}
bootstrap: {replicates: 1000}
scenarios:
  ease_two_weeks_later: {easing: easing + 14}
optimize:
  choose: {easing: [2020-06-02, 2020-07-15], beds_per_day: [0, 500]}
  minimize: [beds_per_day, easing]
  subject_to: ["peak(bed_demand - usable_beds, since=2020-06-01) <= 0"]

labels:
  reported: Confirmed cases (people a day)
  bed_demand: Need a bed (people)
  usable_beds: Usable beds (beds)
  beds_per_day: Beds added (a day)
  easing: Date of easing
