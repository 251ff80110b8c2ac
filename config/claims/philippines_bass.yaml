# The paper prints p and q to three or four digits, which moves its totals by up to 0.3%.
title: Maureal, Lapates, Dumandan, Bicar and Gaylo (2020), Bass model
results_from: philippines_bass_published
claims:
  peak_time:
    says: Day of the peak
    place: Saturation point
    published: 108.21
    result: {table: describe/curves, row: {curve: case_rate}, column: peak_day}
    tolerance: 0.005
    ground: rounding
    reason: &slip The paper's formula for the peak divides by p + q, where p + q (1 - c) is right.
  first_inflection:
    says: Day of the first inflection
    place: Times of inflection
    published: 62.10
    result: {table: describe/curves, row: {curve: case_rate}, column: steepest_rise_day}
    tolerance: 0.005
    ground: rounding
    reason: *slip
  second_inflection:
    says: Day of the second inflection
    place: Times of inflection
    published: 154.32
    result: {table: describe/curves, row: {curve: case_rate}, column: steepest_fall_day}
    tolerance: 0.005
    ground: rounding
    reason: *slip
  inflection_distance:
    says: Days from the peak to each inflection
    place: Times of inflection
    published: 46.11
    result: {table: describe/curves, row: {curve: case_rate}, column: steepest_fall_day}
    using: {rise: {table: describe/curves, row: {curve: case_rate}, column: steepest_rise_day}}
    formula: (result - rise) / 2
    tolerance: 0.005
    ground: rounding
  inflection_formula:
    says: Days to each inflection by the printed formula, ln ln(2 + sqrt 3) / (p + q (1 - c))
    place: Saturation point
    published: 9.64
    result: {table: describe/curves, row: {curve: case_rate}, column: steepest_fall_day}
    using: {rise: {table: describe/curves, row: {curve: case_rate}, column: steepest_rise_day}}
    formula: (result - rise) / 2
    tolerance: 0.005
    ground: rounding
    reason: The formula has one ln too many. The paper's numbers use the right one.
  cases_by_the_peak:
    says: Cases by the peak
    place: Saturation point
    published: 22277.08
    result: {outcome: by_the_peak}
    tolerance: 0.5%
    ground: rounding
    reason: &tables >-
      The paper's tables do not follow from its Equation 6 with its parameters. They lag it early and lead it
      late.
  peak_cases:
    says: Peak of daily cases
    place: Table 3
    published: 373
    result: {outcome: peak_cases}
    tolerance: 0.5
    ground: rounding
  cases_by_day_91:
    says: Cases by day 91
    place: Table 2
    published: 17232
    result: {outcome: by_day_91}
    tolerance: 0.5%
    ground: rounding
    reason: *tables
  cases_by_day_169:
    says: Cases by day 169
    place: Table 3
    published: 42706
    result: {outcome: by_day_169}
    tolerance: 0.5%
    ground: rounding
    reason: *tables
  rmse_cases:
    says: RMSE of daily cases
    place: Forecasting
    published: 136.53
    result: {table: scenarios/errors, row: {series: cases}, column: rmse}
    tolerance: 0.005
    ground: rounding
    reason: *tables
  rmse_deaths:
    says: RMSE of daily deaths
    place: Forecasting
    published: 8.36
    result: {table: scenarios/errors, row: {series: deaths}, column: rmse}
    tolerance: 0.005
    ground: rounding
  rmse_recoveries:
    says: RMSE of daily recoveries
    place: Forecasting
    published: 26.60
    result: {table: scenarios/errors, row: {series: recovered}, column: rmse}
    tolerance: 0.005
    ground: rounding
    reason: *tables
  estimate_p:
    says: Least-squares estimate of p
    place: Table 1
    published: 0.00124
    result: {study: philippines_bass, estimate: p}
    tolerance: 0.000005
    ground: rounding
    reason: &fit >-
      The published pair is not the least-squares optimum. Ours has an RMSE of 133.79, against 135.89.
  estimate_q:
    says: Least-squares estimate of q
    place: Table 1
    published: 0.02740
    result: {study: philippines_bass, estimate: q}
    tolerance: 0.000005
    ground: rounding
    reason: *fit
  c_can_be_estimated:
    says: The counts can be used to estimate c
    place: Estimation of parameters
    published: true
    result: {study: philippines_bass_free, table: fit/estimates, row: {parameter: c}, column: identified}
    reason: Cases depend only on q (1 - c), so they cannot separate q from c.
  m_can_be_estimated:
    says: The counts can be used to estimate m
    place: Estimation of parameters
    published: true
    result: {study: philippines_bass_free, table: fit/estimates, row: {parameter: m}, column: identified}
    reason: A free m runs off without bound. The 50,000 is an assumption of the paper.
  total_cases:
    says: Cases by 1 June
    place: The empirical data
    published: 18638
    result: {table: describe/statistics, row: {series: cases}, column: total}
  outcome_share:
    says: Share of cases who recovered or died
    place: Estimation of parameters
    published: 0.26
    result: {table: describe/statistics, row: {series: deaths}, column: total}
    using: {recovered: {table: describe/statistics, row: {series: recovered}, column: total}, cases: {table: describe/statistics, row: {series: cases}, column: total}}
    formula: (result + recovered) / cases
    tolerance: 0.005
    ground: rounding
  doubling_march:
    says: Days for cumulative cases to double in March
    place: Doubling time
    published: 3
    result: {table: describe/doubling, row: {curve: cases, month: 2020-03}, column: days}
    tolerance: 0.5
    ground: rounding
  doubling_april:
    says: Days for cumulative cases to double in April
    place: Doubling time
    published: 15
    result: {table: describe/doubling, row: {curve: cases, month: 2020-04}, column: days}
    tolerance: 0.5
    ground: rounding
  doubling_may:
    says: Days for cumulative cases to double in May
    place: Doubling time
    published: 30
    result: {table: describe/doubling, row: {curve: cases, month: 2020-05}, column: days}
    tolerance: 0.5
    ground: rounding
    reason: >-
      The paper counts to the day on which cases had doubled. Ours is from the growth over the month.
  flattened:
    says: The curve has flattened by 1 June
    place: Conclusion
    published: false
    result: {table: describe/curves, row: {curve: cases}, column: flattened}
  waves:
    says: Waves by 1 June
    place: Conclusion
    published: 1
    result: {table: describe/curves, row: {curve: cases}, column: waves}
