title: The Philippines, Bass model with the published parameters
about: >-
  Maureal, Lapates, Dumandan, Bicar and Gaylo (2020). As in the paper, the 91 rows of its Table 4 are taken as
  days 1 to 91, although the first five span 30 January to 7 March. Day 0 is thus 2 March 2020.
model: bass
dataset: philippines_by_row
start: 2020-03-02
end: 2020-10-31

parameters:
  m: {value: 50000, prior: "loguniform(2e4, 1e8)"}
  p: {value: 0.00124, prior: "loguniform(1e-8, 0.1)"}
  q: {value: 0.0274, prior: "loguniform(0.001, 1)"}
  c: {value: 0.0029, prior: "uniform(0, 0.9)"}
  death_share: 960 / 18638
  recovery_share: 3979 / 18638
initial: {S: m}
outputs:
  new_cases: new(infection)
  case_rate: hazard * S          # the paper's m f(t)
  new_deaths: death_share * new_cases
  new_recoveries: recovery_share * new_cases
  # The paper's Figure 4, a one-off curve with no method given. It is evaluated, and no more.
  figure_4: >-
    7.26 * t + 2.28 / t^cos(0.91 * t^2) - 21.41 - 0.06 * t^2
    - 73.03 * sin(0.01 * t^2 - 0.02 / t^cos(0.91 * t^2) + 0.02 * t * cos(7.26 * t + 2.28 / t^cos(0.91 * t^2)))
outcomes:
  by_day_91: at(Y, start + 91)
  by_day_169: at(Y, start + 169)
  by_the_peak: at(Y, start + 108.21)
  peak_cases: peak(new_cases)
  outcome_share: death_share + recovery_share
curve: new_cases

compare:
  match:
    - {output: new_cases, series: cases}
    - {output: new_deaths, series: deaths}
    - {output: new_recoveries, series: recovered}
  by: rmse
describe:
  outputs: [case_rate]
  series: [cases, deaths, recovered]

figures:
  totals: {title: "Cases so far (the paper's Figure 5)", show: [Y], series: [total(cases)]}
  daily: {title: "Daily counts (its Figures 3 and 6, and Tables 2 and 3)", show: [new_cases, new_deaths, new_recoveries], series: [cases, deaths, recovered]}
  formula: {title: The formula of its Figure 4, show: [figure_4], series: [cases], since: 2020-03-03, until: 2020-06-01}
highlight: [by_day_169]
labels:
  Y: Cases so far (people)
  new_cases: Confirmed cases (people a day)
  case_rate: Rate of new cases (people a day)
  new_deaths: Deaths (people a day)
  new_recoveries: Recoveries (people a day)
  figure_4: The formula of Figure 4 (people a day)
  by_day_91: Cases by day 91
  by_day_169: Cases by day 169
