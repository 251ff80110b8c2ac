# The paper prints its estimates to three digits. Moving them within that rounding moves these counts by up
# to 0.9%, which is the ground for tolerances of 1%.
title: Mendoza, Mendoza, Ko, Lee and Jung (2022), Metro Manila
results_from: metro_manila_published
claims:
  estimate_beta_1:
    says: Estimate of beta_1
    place: Table A.1
    published: 0.199
    result: {study: metro_manila, estimate: beta_1}
    tolerance: 2%
    ground: data revision
  estimate_beta_2:
    says: Estimate of beta_2
    place: Table A.1
    published: 0.361
    result: {study: metro_manila, estimate: beta_2}
    tolerance: 2%
    ground: data revision
  estimate_beta_F_1:
    says: Estimate of beta_F_1
    place: Table A.1
    published: 471.057
    result: {study: metro_manila, estimate: beta_F_1}
    tolerance: 2%
    ground: data revision
  estimate_beta_F_2:
    says: Estimate of beta_F_2
    place: Table A.1
    published: 68.783
    result: {study: metro_manila, estimate: beta_F_2}
    tolerance: 2%
    ground: data revision
  estimate_rho_1:
    says: Estimate of rho_1
    place: Table A.1
    published: 0.289
    result: {study: metro_manila, estimate: rho_1}
    tolerance: 2%
    ground: data revision
  estimate_rho_2:
    says: Estimate of rho_2
    place: Table A.1
    published: 0.866
    result: {study: metro_manila, estimate: rho_2}
    tolerance: 2%
    ground: data revision
  estimate_delta:
    says: Estimate of delta
    place: Table A.1
    published: 0.202
    result: {study: metro_manila, estimate: delta}
    tolerance: 2%
    ground: data revision
  estimate_beta_F_2_in_the_text:
    says: Estimate of beta_F_2, as the text gives it
    place: Section 3.1
    published: 67.783
    result: {study: metro_manila, estimate: beta_F_2}
    tolerance: 2%
    ground: data revision
    reason: A misprint. Table A.1 has 68.783, which is the value that gives the paper's curves.
  cumulative_cases:
    says: Reported cases by 30 September
    place: Section 3.2
    published: 163191
    result: {outcome: cases_by_october}
    tolerance: 1%
    ground: rounding
  peak_cases:
    says: Peak of daily cases
    place: Section 3.2
    published: 2408
    result: {outcome: peak_cases}
    tolerance: 1%
    ground: rounding
  peak_date:
    says: Date of the peak
    place: Section 3.2
    published: 2020-08-14
    result: {outcome: peak_day}
    tolerance: 1
    ground: rounding
  first_peak:
    says: Peak of daily cases in period 1
    place: Section 4
    published: 204
    result: {outcome: first_peak}
    tolerance: 1%
    ground: rounding
  peak_bed_demand:
    says: Peak demand for beds
    place: Section 3.3
    published: 5307
    result: {outcome: peak_bed_demand}
    tolerance: 1%
    ground: rounding
  share_changed_1_june:
    says: Share of susceptibles with changed behaviour, 1 June
    place: Section 3.2
    published: 0.88
    result: {outcome: share_at_easing}
    tolerance: 0.005
    ground: rounding
  share_changed_july:
    says: Share of susceptibles with changed behaviour, at its low in July
    place: Section 3.2
    published: 0.59
    result: {outcome: share_at_july_low}
    tolerance: 0.005
    ground: rounding
  share_changed_14_august:
    says: Share of susceptibles with changed behaviour, 14 August
    place: Section 3.2
    published: 0.89
    result: {outcome: share_on_14_august}
    tolerance: 0.005
    ground: rounding
  changed_1_june:
    says: Susceptibles with changed behaviour, 1 June
    place: Section 3.2
    published: 11849000
    result: {outcome: changed_at_easing}
    tolerance: 1%
    ground: rounding
  r_at_start:
    says: R(t) at the start
    place: Section 3.1
    published: 1.9
    result: {outcome: r_at_start}
    tolerance: 0.05
    ground: rounding
  r_end_of_period_1:
    says: R(t) at the end of period 1
    place: Section 3.1
    published: 0.9
    result: {outcome: r_before_easing}
    tolerance: 0.05
    ground: rounding
    reason: >-
      The paper's formula gives 0.57 on 31 May. It gives 0.9 on 1 June, with the parameters of period 2.
  r_peak:
    says: Peak of R(t) in period 2
    place: Section 3.1
    published: 1.5
    result: {outcome: r_peak_after_easing}
    tolerance: 0.05
    ground: rounding
    reason: The paper's own formula and parameters give 1.70. Why it prints 1.5 is not known.
  cases_1_earlier:
    says: Cases by 30 September if behaviour changes 1 week earlier
    place: Section 3.2
    published: 140468
    result: {outcome: cases_by_october, scenario: behaviour_1_week_earlier}
    tolerance: 1%
    ground: rounding
    reason: &factor >-
      The paper does not give its factors on beta_F. Ours reach the share of 1 June exactly that much sooner,
      and give 1 to 2% fewer cases.
  peak_1_earlier:
    says: Peak of daily cases if behaviour changes 1 week earlier
    place: Section 3.2
    published: 2148
    result: {outcome: peak_cases, scenario: behaviour_1_week_earlier}
    tolerance: 1%
    ground: rounding
    reason: *factor
  reduction_1_earlier:
    says: Fall in cases (%) if behaviour changes 1 week earlier
    place: Section 3.2
    published: 30
    result: {table: scenarios/differences, row: {scenario: behaviour_1_week_earlier, outcome: cases_by_october}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
    reason: &own >-
      These percentages do not follow from the paper's own counts, which give 14, 29, 43 and 55%.
  cases_2_earlier:
    says: Cases by 30 September if behaviour changes 2 weeks earlier
    place: Section 3.2
    published: 115573
    result: {outcome: cases_by_october, scenario: behaviour_2_weeks_earlier}
    tolerance: 1%
    ground: rounding
    reason: *factor
  peak_2_earlier:
    says: Peak of daily cases if behaviour changes 2 weeks earlier
    place: Section 3.2
    published: 1870
    result: {outcome: peak_cases, scenario: behaviour_2_weeks_earlier}
    tolerance: 1%
    ground: rounding
    reason: *factor
  reduction_2_earlier:
    says: Fall in cases (%) if behaviour changes 2 weeks earlier
    place: Section 3.2
    published: 49
    result: {table: scenarios/differences, row: {scenario: behaviour_2_weeks_earlier, outcome: cases_by_october}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
    reason: *own
  cases_3_earlier:
    says: Cases by 30 September if behaviour changes 3 weeks earlier
    place: Section 3.2
    published: 93041
    result: {outcome: cases_by_october, scenario: behaviour_3_weeks_earlier}
    tolerance: 1%
    ground: rounding
    reason: *factor
  peak_3_earlier:
    says: Peak of daily cases if behaviour changes 3 weeks earlier
    place: Section 3.2
    published: 1618
    result: {outcome: peak_cases, scenario: behaviour_3_weeks_earlier}
    tolerance: 1%
    ground: rounding
    reason: *factor
  reduction_3_earlier:
    says: Fall in cases (%) if behaviour changes 3 weeks earlier
    place: Section 3.2
    published: 63
    result: {table: scenarios/differences, row: {scenario: behaviour_3_weeks_earlier, outcome: cases_by_october}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
    reason: *own
  cases_4_earlier:
    says: Cases by 30 September if behaviour changes 4 weeks earlier
    place: Section 3.2
    published: 73328
    result: {outcome: cases_by_october, scenario: behaviour_4_weeks_earlier}
    tolerance: 1%
    ground: rounding
    reason: *factor
  peak_4_earlier:
    says: Peak of daily cases if behaviour changes 4 weeks earlier
    place: Section 3.2
    published: 1392
    result: {outcome: peak_cases, scenario: behaviour_4_weeks_earlier}
    tolerance: 1%
    ground: rounding
    reason: *factor
  reduction_4_earlier:
    says: Fall in cases (%) if behaviour changes 4 weeks earlier
    place: Section 3.2
    published: 74
    result: {table: scenarios/differences, row: {scenario: behaviour_4_weeks_earlier, outcome: cases_by_october}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
    reason: *own
  largest_reduction:
    says: Largest fall in cases (%) from earlier behaviour change
    place: Abstract
    published: 55
    result: {table: scenarios/differences, row: {scenario: behaviour_4_weeks_earlier, outcome: cases_by_october}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
  earlier_before_easing_only:
    says: Cases if behaviour changes 1 week earlier, with beta_F scaled in period 1 alone
    place: Section 3.2
    published: 140468
    result: {outcome: cases_by_october, scenario: behaviour_1_week_earlier_before_easing_only}
    tolerance: 1%
    ground: rounding
    reason: >-
      Scaled in period 1 alone, cases rise. The paper's figures need the factor in both periods, which it does
      not say.
  reporting_times_1.5:
    says: Fall in all infections (%) by 1 June with 1.5 times the reporting
    place: Abstract and Figure 4
    published: 29
    result: {table: scenarios/differences, row: {scenario: reporting_times_1.5, outcome: infected_by_june}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
  reporting_times_2:
    says: Fall in all infections (%) by 1 June with 2 times the reporting
    place: Abstract and Figure 4
    published: 45
    result: {table: scenarios/differences, row: {scenario: reporting_times_2, outcome: infected_by_june}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
  reporting_times_2.5:
    says: Fall in all infections (%) by 1 June with 2.5 times the reporting
    place: Abstract and Figure 4
    published: 54
    result: {table: scenarios/differences, row: {scenario: reporting_times_2.5, outcome: infected_by_june}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
  reporting_times_3:
    says: Fall in all infections (%) by 1 June with 3 times the reporting
    place: Abstract and Figure 4
    published: 61
    result: {table: scenarios/differences, row: {scenario: reporting_times_3, outcome: infected_by_june}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
  reporting_by_september:
    says: Fall in all infections (%) by 30 September with 3 times the reporting
    place: Section 3.2
    published: 61
    result: {table: scenarios/differences, row: {scenario: reporting_times_3, outcome: infected_by_october}, column: percent}
    formula: -result
    tolerance: 1
    ground: rounding
    reason: >-
      The falls hold on 1 June, as the abstract says. By 30 September, all infections are 5 to 8% higher.
  reporting_raises_reports:
    says: Rise in reported cases (%) by 1 June with 3 times the reporting
    place: Abstract
    published: 23
    result: {table: scenarios/differences, row: {scenario: reporting_times_3, outcome: cases_by_june}, column: percent}
    tolerance: 0.5
    ground: rounding
  lasting_caution:
    says: Cases by 30 September with 3 times beta_F_1 and a tenth of mu after easing
    place: Section 3.2 and Figure 4
    published: 30000
    result: {outcome: cases_by_october, scenario: lasting_caution}
    tolerance: 5000
    ground: rounding
    reason: The paper says "approximately 30000", and may have read it off its heat map.
  lowest_bed_peak:
    says: Lowest peak of bed demand over easing dates
    place: Section 3.3
    published: 4807
    result: {table: scenarios/grid_easing, lowest: peak_bed_demand, column: peak_bed_demand}
    tolerance: 1%
    ground: rounding
  lowest_bed_peak_date:
    says: The easing date that gives it
    place: Section 3.3
    published: 2020-05-20
    result: {table: scenarios/grid_easing, lowest: peak_bed_demand, column: easing}
    tolerance: 1
    ground: rounding
  beds_for_2_may:
    says: Beds to add each day if restrictions ease on 2 May
    place: Section 3.3 and Figure 5
    published: 131
    result: {table: scenarios/grid_easing, row: {easing: 2020-05-02}, column: least_beds_per_day}
    assumed: &beds The paper does not give the beds at easing. 2,500 was chosen to come close to its front.
  beds_for_20_may:
    says: Beds to add each day if restrictions ease on 20 May
    place: Section 3.3 and Figure 5
    published: 56
    result: {table: scenarios/grid_easing, row: {easing: 2020-05-20}, column: least_beds_per_day}
    assumed: *beds
  beds_for_28_may:
    says: Beds to add each day if restrictions ease on 28 May
    place: Section 3.3 and Figure 5
    published: 47
    result: {table: scenarios/grid_easing, row: {easing: 2020-05-28}, column: least_beds_per_day}
    assumed: *beds
  front_ends:
    says: The latest easing date on the Pareto front
    place: Section 3.3
    published: 2020-05-28
    result: {table: optimize/pareto, highest: easing, column: easing}
    assumed: *beds
  beds_added:
    says: Beds added each day, June to September
    place: Section 3.3
    published: 33
    reason: No public series of bed capacity was found.
  share_in_beds:
    says: Share of active cases in a bed
    place: Section 2.5
    published: 0.16
    reason: No public series of bed occupancy was found.
  prcc_leader:
    says: The parameter with the highest PRCC, for infections by 31 May
    place: Section 3.1 and Figure B.6
    published: beta_factor
    result: {study: metro_manila, table: sensitivity/prcc, row: {outcome: infected_31_may}, highest: prcc, column: parameter}
    reason: &ranges The paper does not give its ranges. Ours are 50% either side of the baseline.
  prcc_sign_beta:
    says: The PRCC of beta is positive, for infections by 1 November
    place: Section 3.1 and Figure B.6
    published: true
    result: {study: metro_manila, table: sensitivity/prcc, row: {outcome: infected_1_november, parameter: beta_factor}, column: prcc}
    formula: result > 0
    reason: *ranges
  prcc_sign_delta:
    says: The PRCC of delta is positive, for infections by 1 November
    place: Section 3.1 and Figure B.6
    published: true
    result: {study: metro_manila, table: sensitivity/prcc, row: {outcome: infected_1_november, parameter: delta}, column: prcc}
    formula: result > 0
    reason: *ranges
  prcc_sign_rho:
    says: The PRCC of rho is negative, for infections by 1 November
    place: Section 3.1 and Figure B.6
    published: true
    result: {study: metro_manila, table: sensitivity/prcc, row: {outcome: infected_1_november, parameter: rho_factor}, column: prcc}
    formula: result < 0
    reason: *ranges
  prcc_sign_alpha:
    says: The PRCC of alpha is negative, for infections by 1 November
    place: Section 3.1 and Figure B.6
    published: true
    result: {study: metro_manila, table: sensitivity/prcc, row: {outcome: infected_1_november, parameter: alpha}, column: prcc}
    formula: result < 0
    reason: *ranges
  prcc_sign_eta:
    says: The PRCC of eta is negative, for infections by 1 November
    place: Section 3.1 and Figure B.6
    published: true
    result: {study: metro_manila, table: sensitivity/prcc, row: {outcome: infected_1_november, parameter: eta}, column: prcc}
    formula: result < 0
    reason: *ranges
  reliable_estimates:
    says: The estimates are reliable, with no other optimum near
    place: Section 4
    published: true
    result: {study: metro_manila, table: fit/optima, highest: optimum, column: optimum}
    formula: result == 1
    reason: >-
      A rival optimum fits within 2% and reverses the story about reporting. The paper's Poisson bootstrap
      cannot see it.
