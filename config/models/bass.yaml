# Maureal, Lapates, Dumandan, Bicar and Gaylo (2020), Equation 5, in people: Y is m times their F.
title: Adapted Bass diffusion
compartments: [S, Y]
parameters:
  m: people who can be infected
  p: spontaneous infection rate, per day
  q: rate of infection from others, per day
  c: share of cases who have recovered or died
define:
  hazard: p + q * (1 - c) * Y / m
flows:
  infection: {from: S, to: Y, rate: hazard}
