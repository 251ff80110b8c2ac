title: The Philippines, Bass model with every parameter free
about: Shows what the counts cannot decide. The study philippines_bass fixes m and c for this reason.
extends: philippines_bass
fit: {estimate: [p, q, c, m]}
bootstrap: null
describe: null
figures: {daily: null}
