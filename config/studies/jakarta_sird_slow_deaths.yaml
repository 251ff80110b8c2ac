title: Jakarta, with 4.1% mortality over 14 days
about: The study jakarta_sird, with the paper's 4.1% read as a share of 14 days and not as a daily rate.
extends: jakarta_sird
parameters: {delta_B: 0.041 / 14}
equilibria: null
describe: null
figures: {peaks: null, overload: null}
