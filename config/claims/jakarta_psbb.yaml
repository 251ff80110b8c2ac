title: Adi and Ndii (2020), Jakarta restrictions
claims:
  r_before:
    says: Reproduction number without PSBB
    place: Abstract
    published: 1.658
    result: {outcome: reproduction}
    tolerance: 0.0005
    ground: rounding
  r_under_psbb:
    says: Reproduction number with p = 0.662
    place: Abstract
    published: 1.40
    result: {outcome: reproduction, scenario: p_0.662}
    tolerance: 0.005
    ground: rounding
  r_before_printed_pair:
    says: Reproduction number without PSBB, from the mu and beta printed with Figure 2
    place: Simulation results
    published: 1.658
    result: {outcome: reproduction, scenario: printed_mu_and_beta}
    tolerance: 0.0005
    ground: rounding
    reason: &pair >-
      The paper prints mu as both 3.78e-5 and 3.78e-4. Its numbers need mu = 3.78e-5 and beta = 1.4e-6.
  r_under_psbb_printed_pair:
    says: Reproduction number with p = 0.662, from the mu and beta printed with Figure 2
    place: Simulation results
    published: 1.40
    result: {outcome: reproduction, scenario: printed_mu_and_beta_p_0.662}
    tolerance: 0.005
    ground: rounding
    reason: *pair
  disease_free_equilibrium:
    says: The model has a disease-free equilibrium
    place: Theorem 2.2
    published: true
    result: {table: equilibria/properties, row: {property: disease_free_is_equilibrium}, column: value}
    reason: >-
      The flow c S feeds O, and so I, with nobody infected. That point is not at rest, and Equation 7 is only
      the next-generation value there.
  non_negative:
    says: Solutions stay non-negative
    place: Theorem 2.1
    published: "yes"
    result: {table: equilibria/properties, row: {property: non_negative}, column: value}
  population_bound:
    says: The population is bounded by Lambda / mu
    place: Theorem 2.1
    published: 10661376
    result: {table: equilibria/properties, row: {property: population_bound}, column: value}
    tolerance: 0.5
    ground: rounding
  never_vanishes:
    says: Confirmed cases never vanish
    place: Figures 6 and 7
    published: true
    result: {table: equilibria/equilibria, row: {equilibrium: endemic_1}, column: I}
    formula: result >= 1
  peak_without_psbb:
    says: Peak infected without PSBB
    place: Figure 2
    published: 27300
    result: {outcome: peak_infected}
    assumed: &start The paper gives no initial state. Ours was chosen to match its peaks.
  peak_day_without_psbb:
    says: Day of that peak
    place: Figure 2
    published: 86
    result: {outcome: peak_day}
    assumed: *start
  peak_under_psbb:
    says: Peak infected with p = 0.662
    place: Figure 5
    published: 9000
    result: {outcome: peak_infected, scenario: p_0.662}
    assumed: *start
  peak_day_under_psbb:
    says: Day of that peak
    place: Figure 5
    published: 105
    result: {outcome: peak_day, scenario: p_0.662}
    assumed: *start
  end_of_epidemic:
    says: The epidemic ends, taken as under 100 infected
    place: Figure 5
    published: 2020-11-30
    result: {outcome: under_100, scenario: p_0.662}
    assumed: *start
  closest_efficacy:
    says: The efficacy closest to the first 50 days of data
    place: Figure 4
    published: p_0.662
    result: {table: scenarios/errors, lowest: rank, column: scenario}
    assumed: *start
  peak_day_everyone_unrestricted:
    says: Day of the peak without PSBB, if everyone starts in S
    place: Figure 2
    published: 86
    result: {outcome: peak_day, scenario: everyone_unrestricted}
    reason: The paper gives no initial state, and the natural one peaks far too soon.
  cases_10_april:
    says: Confirmed cases in Jakarta by 10 April
    place: Introduction
    published: 1810
    result: {table: data/clean, row: {date: 2020-04-10}, column: positive}
  deaths_10_april:
    says: Deaths in Jakarta by 10 April
    place: Introduction
    published: 82
    result: {table: data/clean, row: {date: 2020-04-10}, column: deaths}
    reason: >-
      The introduction swaps deaths and recoveries. Its later rates of 8.6% and 4.53% have them right.
  mortality:
    says: Deaths as a percentage of cases by 10 April
    place: Simulation results
    published: 8.6
    result: {table: data/clean, row: {date: 2020-04-10}, column: deaths}
    using: {cases: {table: data/clean, row: {date: 2020-04-10}, column: positive}}
    formula: 100 * result / cases
    tolerance: 0.05
    ground: rounding
