title: Jakarta, large-scale social restrictions (PSBB)
about: >-
  Adi and Ndii (2020). The paper prints two values each for mu and beta; these are the pair that gives its
  reproduction numbers. It gives no initial state. Ours was chosen to match its peaks, so the peaks prove nothing.
model: psbb
dataset: jakarta_daily
start: 2020-03-03
end: 2023-03-03

parameters:
  Lambda: 403
  alpha: 0.14
  beta: 1.4e-6
  mu: 3.78e-5
  c: 0.005
  sigma: 0.05
  eta: 0.86
  omega: 0.82
  gamma: 0.08
  nu: 0.21
  d: 0.086
  p: 0.6
  p_after: 0.6
  restrictions: start + 39
  unrestricted: 60000
  restricted: 8730000
initial: {S: unrestricted, S_r: restricted, I: 3}
changes:
  - {title: PSBB, at: restrictions, set: {p: p_after}}
outcomes:
  reproduction: at(R0(), restrictions)
  peak_infected: peak(I)
  peak_day: peak_date(I) - start
  under_100: first_date(I < 100, since=peak_date(I))
  fewest_infected: trough(I, since=peak_date(I))
  infected_at_the_end: at(I, end)
curve: I

scenarios:
  p_0.65: {p_after: 0.65}
  p_0.662: {p_after: 0.662}
  p_0.68: {p_after: 0.68}
  printed_mu_and_beta: {mu: 3.78e-4, beta: 1.4e-5}
  printed_mu_and_beta_p_0.662: {mu: 3.78e-4, beta: 1.4e-5, p_after: 0.662}
  everyone_unrestricted: {unrestricted: 10645000 - 3, restricted: 0}
compare:
  match: {output: I, series: positive}
  until: 2020-04-21
  among: &efficacies [baseline, p_0.65, p_0.662, p_0.68]
equilibria: {}

figures:
  efficacy: {title: "Four efficacies of PSBB (the paper's Figures 2, 3 and 5)", show: [I], scenarios: *efficacies, until: 2020-09-19}
  observed: {title: "The first 50 days against the data (its Figure 4)", show: [I], series: [positive], scenarios: *efficacies, until: 2020-04-21}
  tail: {title: "Cases never vanish (its Figures 6 and 7)", show: [I], scenarios: [baseline, p_0.662], log: true}
highlight: [reproduction]
labels:
  I: Confirmed infected (people)
  baseline: p stays 0.6
  p_0.65: p = 0.65
  p_0.662: p = 0.662
  p_0.68: p = 0.68
  reproduction: Reproduction number under PSBB
  peak_infected: Most infected at once
  peak_day: Day of the peak
  under_100: Fewer than 100 infected from
