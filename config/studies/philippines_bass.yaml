title: The Philippines, Bass model
about: >-
  Maureal et al. (2020), with p and q refitted by least squares, and m and c as published. As in the paper, the
  91 rows of its Table 4 are taken as days 1 to 91, although the first five span 30 January to 7 March.
extends: philippines_bass_published
fit:
  estimate: [p, q]
  match: {output: new_cases, series: cases}
bootstrap: {replicates: 2000, noise: residual_blocks}
profile: {}
compare: null
describe: {series: null}
figures: {formula: null}
