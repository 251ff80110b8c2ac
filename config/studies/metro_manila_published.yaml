title: Metro Manila, with the published parameters
about: >-
  The study metro_manila with the values of the paper's Table A.1 in place of a fit. The paper's claims about
  its own parameters are computed here. The 2,500 beds at easing are our assumption.
extends: metro_manila
fit: null
bootstrap: null
second_bootstrap: null
profile: null
sensitivity: null
robust: null

parameters:
  beta_F: early_fear_factor * fear_factor * beta_F_1
  early_fear_factor: 1     # acts before easing only
outcomes:
  first_peak: peak(reported, until=2020-05-31)
  changed_at_easing: at(S_F, easing)
  unchanged_at_easing: at(S, easing)
  share_at_easing: at(changed_share, easing)
  share_at_july_low: trough(changed_share, since=easing, until=2020-08-14)
  share_on_14_august: at(changed_share, 2020-08-14)
  r_at_start: at(r, start)
  r_before_easing: at(r, 2020-05-31)
  r_peak_after_easing: peak(r, since=easing)
  infected_by_october: at(total_infected, 2020-09-30)
  least_beds_per_day: peak((bed_demand / 0.75 - beds_at_easing) / (t - easing), since=easing + 1)

scenarios:
  behaviour_1_week_earlier_before_easing_only:
    early_fear_factor: {solve: "at(changed_share, easing - 7)", equals: "at(changed_share, easing)", between: [1, 10]}
  reporting_times_1.5: {rho_1: 1.5 * rho_1}
  reporting_times_2: {rho_1: 2 * rho_1}
  reporting_times_2.5: {rho_1: 2.5 * rho_1}
  reporting_times_3: {rho_1: 3 * rho_1}
  lasting_caution: {beta_F_2: 3 * beta_F_1, mu_factor_2: 0.1}
grids:
  easing:
    title: Bed demand by date of easing (the paper's Figure 5, B and D)
    over:
      easing: {between: [2020-05-02, 2020-06-01], steps: 31}
    of: [least_beds_per_day, peak_bed_demand]
compare:
  match: {output: total_reported, series: total(cases)}
  until: 2020-09-30
  by: rmse
  among: [baseline]

figures:
  reproduction:
    title: The model against the data (the paper's Figure 2)
    show: [total_reported, reported, r]
    series: [total(cases), cases]
  susceptibles:
    scenarios: &earlier [baseline, behaviour_1_week_earlier, behaviour_2_weeks_earlier, behaviour_3_weeks_earlier, behaviour_4_weeks_earlier]
  cases: {scenarios: *earlier}
labels:
  least_beds_per_day: Fewest beds to add (a day)
