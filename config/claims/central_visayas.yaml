title: Corcino, Elnar, Maglasang and Casas (2021), Central Visayas
claims:
  r_scenario_I:
    says: Reproduction number in scenario I
    place: Table 1
    published: 0.37
    result: {outcome: reproduction, scenario: scenario_I}
    tolerance: 0.005
    ground: rounding
  r_scenario_II:
    says: Reproduction number in scenario II
    place: Table 1
    published: 0.78
    result: {outcome: reproduction, scenario: scenario_II}
    tolerance: 0.005
    ground: rounding
  r_scenario_III:
    says: Reproduction number in scenario III
    place: Table 1
    published: 1.55
    result: {outcome: reproduction, scenario: scenario_III}
    tolerance: 0.005
    ground: rounding
  r_scenario_IV:
    says: Reproduction number in scenario IV
    place: Table 1
    published: 1.55
    result: {outcome: reproduction, scenario: scenario_IV}
    tolerance: 0.005
    ground: rounding
  r_scenario_V:
    says: Reproduction number in scenario V
    place: Table 1
    published: 3.1
    result: {outcome: reproduction}
    tolerance: 0.005
    ground: rounding
  equation_6:
    says: Reproduction number in scenario III, by Equation 6 as written
    place: Equations 6 and 9
    published: 1.55
    result: {outcome: reproduction, scenario: equation_6_taken_literally}
    tolerance: 0.005
    ground: rounding
    reason: >-
      If quarantine shrinks the denominator too, it has no effect. Equation 9 needs the denominator to stay N.
  peak_share_of_peak:
    says: The peak with distancing, as a percentage of the peak without
    place: Results
    published: 23
    result: {outcome: peak_infected, scenario: scenario_IV}
    using: {without: {outcome: peak_infected}}
    formula: 100 * result / without
    tolerance: 0.5
    ground: rounding
  peak_share_of_population:
    says: The peak with distancing, as a percentage of the population
    place: Results
    published: 7
    result: {outcome: peak_infected, scenario: scenario_IV}
    formula: 100 * result / 5e6
    tolerance: 0.5
    ground: rounding
  peak_without_measures:
    says: Peak infected with no measures
    place: Results
    published: 1500000
    result: {outcome: peak_infected}
    tolerance: 50000
    ground: rounding
    reason: The published rates give 1.6 million.
  peak_with_distancing:
    says: Peak infected with distancing
    place: Results
    published: 105000
    result: {outcome: peak_infected, scenario: scenario_IV}
    tolerance: 500
    ground: rounding
    reason: The paper takes its 7% of 1.5 million, but it is 7% of the population of 5 million.
  estimate_R0:
    says: Estimate of R0, 27 March to 10 May
    place: Abstract
    published: 3.12
    result: {table: growing_window/estimates, row: {parameter: R0}, column: estimate}
    tolerance: 0.005
    ground: rounding
    reason: &data >-
      The published estimates do not follow from the line list of 30 May 2020, by the method as described.
  estimate_R0_other_reading:
    says: Estimate of R0, reading the paper's I as cumulative
    place: Methods
    published: 3.12
    result: {table: growing_window/estimates, row: {parameter: R0_if_I_is_cumulative}, column: estimate}
    tolerance: 0.005
    ground: rounding
    reason: *data
  estimate_alpha:
    says: Estimate of the infection rate
    place: Abstract
    published: 0.18
    result: {table: growing_window/estimates, row: {parameter: alpha}, column: estimate}
    tolerance: 0.005
    ground: rounding
    reason: *data
  estimate_beta:
    says: Estimate of the recovery rate
    place: Abstract
    published: 0.029
    result: {table: growing_window/estimates, row: {parameter: beta}, column: estimate}
    tolerance: 0.0005
    ground: rounding
    reason: *data
  estimate_gamma:
    says: Estimate of the death rate
    place: Abstract
    published: 0.029
    result: {table: growing_window/estimates, row: {parameter: gamma}, column: estimate}
    tolerance: 0.0005
    ground: rounding
    reason: *data
  national_R0:
    says: Estimate of R0 for the country, 11 March to 17 April
    place: Discussions and Figure 2d
    published: 3.7
    result: {study: philippines_growing_window, table: growing_window/estimates, row: {parameter: R0}, column: estimate}
    tolerance: 0.05
    ground: rounding
    reason: >-
      The same estimator on the national counts that Maureal et al. print gives far more, as few cases had yet
      been removed.
  cases_16_may:
    says: Cases in the region by 16 May
    place: Introduction
    published: 1957
    result: {table: describe/statistics, row: {series: total(cases)}, column: latest}
    reason: The line list of 30 May has fewer for the region, and leaves the region of 418 cases blank.
  recovered_16_may:
    says: Recoveries by 16 May
    place: Introduction
    published: 53
    result: {table: describe/statistics, row: {series: total(recovered)}, column: latest}
  deaths_16_may:
    says: Deaths by 16 May
    place: Introduction
    published: 28
    result: {table: describe/statistics, row: {series: total(deaths)}, column: latest}
  cases_30_june:
    says: Infections by 30 June
    place: Results
    published: 8660
    reason: The line list ends on 30 May.
