title: The Philippines, by Corcino's estimator
about: >-
  Figure 2d of Corcino et al. (2021): their estimator on the national counts from 11 March to 17 April 2020.
  The curve shown uses their rates for Central Visayas.
extends: central_visayas
dataset: philippines
where: null
start: 2020-03-11
end: 2020-04-17
parameters: {N: 109e6, first_cases: {data: "at(total(cases), start)"}}
initial: {S: N - first_cases, I: first_cases}
outputs: {total_cases: first_cases + total(infection), infected_share: null}
outcomes: {peak_infected: null, peak_day: null}
growing_window: {until: 2020-04-17}
scenarios: null
equilibria: null
describe: null
figures:
  infected: null
  observed: {title: The rates of Central Visayas against the national data, until: null}
