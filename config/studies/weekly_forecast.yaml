title: Weekly forecast for Metro Manila
about: >-
  An SIR model whose reproduction number wanders from week to week and tends to return to 1, so that a trend is
  carried forward but damped. The drift was tuned on Metro Manila and Jakarta, which flatters their backtests.
  docs/validation.md has the score on regions that played no part in that.
model: sir
dataset: ph_regions_weekly
where: {regions: NCR}
start: 2020-03-21
end: 2021-01-30

parameters:
  R_now: 1
  gamma: 1/7
  beta: R_now * gamma
  population: 109e6        # so many that susceptibles never run short: the drift stands for immunity too
  first_infected: {value: 100, prior: "loguniform(0.01, 1e5)"}
initial: {S: population, I: first_infected}
drift:
  R_now: {every: 7, sd: 0.14, persistence: 0.65, shape: steps}
outputs:
  reported: new(infection)
  r: Rt()

fit:
  estimate: [first_infected]
  until: 2020-12-26
  match: {output: reported, series: cases, noise: negative_binomial}
  starts: 3
bootstrap: {replicates: 500}
forecast: {draws: 100}
backtest: {since: 2020-05-02, until: 2020-12-26}

labels:
  reported: Reported cases (people a day)
  r: Reproduction number
regions:
  jakarta: {title: Weekly forecast for Jakarta, dataset: jakarta_weekly, where: null}
