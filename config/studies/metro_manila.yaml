title: Metro Manila, first wave
about: >-
  Mendoza, Mendoza, Ko, Lee and Jung (2022), refitted to a later revision of the data. The paper gives neither
  the beds at easing nor its sensitivity ranges: 2,500 beds is our assumption, chosen because it comes close to
  the paper's front, and the ranges are 50% either side of the baseline. The observed bed line (33 beds a day) is
  drawn from the same 2,500.
model: behaviour_seiqr
dataset: ph_regions
where: {regions: NCR}
start: 2020-03-08
end: 2020-11-01

parameters:
  # Table A.1. The values stand in only when the data cannot be had; the fit needs just the bounds.
  beta_1:   {value: 0.199, prior: "loguniform(0.01, 1)"}
  beta_2:   {value: 0.361, prior: "loguniform(0.01, 1)"}
  beta_F_1: {value: 471.057, prior: "loguniform(1, 2000)"}
  beta_F_2: {value: 68.783, prior: "loguniform(1, 2000)"}
  rho_1:    {value: 0.289, prior: "loguniform(0.01, 1)"}
  rho_2:    {value: 0.866, prior: "loguniform(0.01, 1)"}
  delta:    {value: 0.202, prior: "loguniform(0.01, 1)"}
  mu: 1/14
  kappa: 1/4
  alpha: 1/8.75
  gamma: 1/16
  eta: 1/10
  f: 0.019
  population: 13484462

  # A factor scales a parameter in both periods.
  beta: beta_factor * beta_1
  beta_F: fear_factor * beta_F_1
  rho: rho_factor * rho_1
  beta_factor: 1
  fear_factor: 1
  rho_factor: 1
  easing: 2020-06-01
  mu_factor_2: 1
  beds_at_easing: 2500
  beds_per_day: 33
initial: {S: population - 1230, E: 139, I: 99, I_u: 990, Q: 2}
changes:
  - title: Easing
    at: easing
    set:
      beta: beta_factor * beta_2
      beta_F: fear_factor * beta_F_2
      rho: min(rho_factor * rho_2, 1)
      mu: mu_factor_2 * mu

outputs:
  reported: new(isolation)
  total_reported: 2 + total(isolation)
  total_infected: total(reported_onset) + total(unreported_onset)
  changed_share: S_F / (S + S_F)
  r: Rt()
  bed_demand: 0.16 * Q
  usable_beds: 0.75 * (beds_at_easing + beds_per_day * (t - easing))
  shortfall: bed_demand - usable_beds
outcomes:
  cases_by_october: at(total_reported, 2020-09-30)
  cases_by_june: at(total_reported, 2020-06-01)
  peak_cases: peak(reported)
  peak_day: peak_date(reported)
  peak_bed_demand: peak(bed_demand)
  infected_by_june: at(total_infected, 2020-06-01)
  infected_19_april: at(total_infected, 2020-04-19)
  infected_31_may: at(total_infected, 2020-05-31)
  infected_2_august: at(total_infected, 2020-08-02)
  infected_4_october: at(total_infected, 2020-10-04)
  infected_1_november: at(total_infected, 2020-11-01)
beds: {demand: bed_demand, capacity: usable_beds, since: easing}

fit:
  estimate: [beta_1, beta_2, beta_F_1, beta_F_2, rho_1, rho_2, delta]
  until: 2020-09-30
  match: {output: total_reported, series: total(cases)}
  starts: 128
bootstrap: {replicates: 10000, noise: poisson}                  # the paper's
second_bootstrap: {replicates: 1000, noise: residual_blocks}    # as noisy as the data are
profile: {}
sensitivity:
  vary: [beta_factor, fear_factor, rho_factor, delta, mu, kappa, alpha, gamma, eta, f]
  spread: 0.5
  of: [infected_19_april, infected_31_may, infected_2_august, infected_4_october, infected_1_november]
  methods: [prcc, sobol]
  samples: 10000

scenarios:
  # One factor on beta_F, in both periods, that reaches the share of 1 June that much sooner.
  behaviour_1_week_earlier:
    fear_factor: {solve: "at(changed_share, easing - 7)", equals: "at(changed_share, easing)", between: [1, 10]}
  behaviour_2_weeks_earlier:
    fear_factor: {solve: "at(changed_share, easing - 14)", equals: "at(changed_share, easing)", between: [1, 10]}
  behaviour_3_weeks_earlier:
    fear_factor: {solve: "at(changed_share, easing - 21)", equals: "at(changed_share, easing)", between: [1, 10]}
  behaviour_4_weeks_earlier:
    fear_factor: {solve: "at(changed_share, easing - 28)", equals: "at(changed_share, easing)", between: [1, 10]}
grids:
  behaviour:
    title: Behaviour after easing (the paper's Figure 4, top)
    over:
      mu_factor_2: {between: [0.1, 1], steps: 19}
      beta_F_2: {between: [0.1 * beta_F_1, 3 * beta_F_1], steps: 30}
    of: [cases_by_october, peak_day]
  reporting:
    title: Reporting before easing (the paper's Figure 4, bottom)
    over:
      rho_1: [rho_1, 1.5 * rho_1, 2 * rho_1, 2.5 * rho_1, "min(3 * rho_1, 1)"]
    of: [cases_by_june, infected_by_june]

optimize:
  choose: {easing: [2020-05-02, 2020-06-01], beds_per_day: [0, 200]}
  minimize: [beds_per_day, easing]
  subject_to: ["peak(shortfall, since=easing) <= 0"]
robust: {probability: 0.95}

highlight: [cases_by_october, peak_bed_demand]
periods:
  - {title: ECQ, since: 2020-03-16, until: 2020-05-15}
  - {title: MECQ, since: 2020-05-16, until: 2020-05-31}
  - {title: MECQ, since: 2020-08-04, until: 2020-08-18}
figures:
  reproduction: {title: "Reproduction number (the paper's Figure 2)", show: [r], scenarios: [baseline]}
  susceptibles: {title: "Susceptible people (the paper's Figure 3, top)", show: [S, S_F]}
  cases: {title: "Reported cases (the paper's Figure 3, bottom)", show: [reported, total_reported]}
labels:
  S: Susceptible, behaving as usual (people)
  S_F: Susceptible, behaviour changed (people)
  reported: Reported cases (people a day)
  total_reported: Reported cases so far (people)
  r: Reproduction number
  bed_demand: Need a bed (people)
  usable_beds: Usable beds, 75% of all (beds)
  easing: Date of easing
  beds_per_day: Beds added (a day)
  mu_factor_2: Easing of behaviour after 1 June (times mu)
  beta_F_2: Spread of fear after 1 June (per day)
  rho_1: Share reported before 1 June
  cases_by_october: Reported cases by 30 September
  cases_by_june: Reported cases by 1 June
  peak_cases: Peak of reported cases (a day)
  peak_day: Date of the peak
  peak_bed_demand: Peak demand for beds
  infected_by_june: Infections by 1 June
  infected_19_april: Infections by 19 April
  infected_31_may: Infections by 31 May
  infected_2_august: Infections by 2 August
  infected_4_october: Infections by 4 October
  infected_1_november: Infections by 1 November
