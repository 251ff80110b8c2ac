title: Jason, Roslynlia and Gunawan (2021), Jakarta SIRD
claims:
  active_21_march:
    says: Active cases on 21 March
    place: Table 2
    published: 227
    result: {table: data/clean, row: {date: 2020-03-21}, column: active}
  recovered_21_march:
    says: Recovered on 21 March
    place: Table 2
    published: 17
    result: {table: data/clean, row: {date: 2020-03-21}, column: recovered}
  deaths_21_march:
    says: Dead on 21 March
    place: Table 2
    published: 23
    result: {table: data/clean, row: {date: 2020-03-21}, column: deaths}
  active_23_march:
    says: Active cases on 23 March
    place: Table 2
    published: 301
    result: {table: data/clean, row: {date: 2020-03-23}, column: active}
  recovered_23_march:
    says: Recovered on 23 March
    place: Table 2
    published: 23
    result: {table: data/clean, row: {date: 2020-03-23}, column: recovered}
  deaths_23_march:
    says: Dead on 23 March
    place: Table 2
    published: 29
    result: {table: data/clean, row: {date: 2020-03-23}, column: deaths}
  mae_xi_0.1:
    says: Mean absolute error with xi = 0.1
    place: Section 4
    published: 0.185
    result: {table: scenarios/errors, row: {scenario: xi_0.1}, column: mae}
    tolerance: 0.0005
    ground: rounding
    reason: &unit >-
      The paper's errors have no unit. Ours are in people, and no rescaling gives the paper's order.
  mae_xi_0.2:
    says: Mean absolute error with xi = 0.2
    place: Section 4
    published: 0.085
    result: {table: scenarios/errors, row: {scenario: xi_0.2}, column: mae}
    tolerance: 0.0005
    ground: rounding
    reason: *unit
  mae_xi_0.3:
    says: Mean absolute error with xi = 0.3
    place: Section 4
    published: 0.036
    result: {table: scenarios/errors, row: {scenario: xi_0.3}, column: mae}
    tolerance: 0.0005
    ground: rounding
    reason: *unit
  mae_xi_0.4:
    says: Mean absolute error with xi = 0.4
    place: Section 4
    published: 0.013
    result: {table: scenarios/errors, row: {scenario: xi_0.4}, column: mae}
    tolerance: 0.0005
    ground: rounding
    reason: *unit
  best_xi:
    says: The xi closest to the data
    place: Section 4
    published: xi_0.4
    result: {table: scenarios/errors, lowest: rank, column: scenario}
    reason: With mortality of 4.1% a day, 0.3 is closest.
  best_xi_slow_deaths:
    says: The xi closest to the data, with mortality of 4.1% over 14 days
    place: Section 4
    published: xi_0.4
    result: {study: jakarta_sird_slow_deaths, table: scenarios/errors, lowest: rank, column: scenario}
    reason: On this reading, 0.2 is closest.
  lower_peak:
    says: Distancing lowers the peak
    place: Section 4 and Figure 5
    published: true
    result: {table: scenarios/differences, row: {scenario: xi_0.4, outcome: peak_infected}, column: difference}
    formula: result < 0
  later_peak:
    says: Distancing delays the peak
    place: Section 4 and Figure 5
    published: true
    result: {table: scenarios/differences, row: {scenario: xi_0.4, outcome: peak_day}, column: difference}
    formula: result > 0
  one_wave:
    says: Waves in Jakarta up to June
    place: Section 4 and Figure 4
    published: 1
    result: {table: describe/curves, row: {curve: active}, column: waves}
  deaths_rise_above_capacity:
    says: More people die once the beds are full
    place: Section 2.3
    published: true
    result: {table: scenarios/differences, row: {scenario: bed_limit, outcome: dead}, column: difference}
    formula: result > 0
    assumed: The paper gives neither f_s nor delta_NB. We took 20% and twice the usual death rate.
