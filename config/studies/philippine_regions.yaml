title: The Philippines in the second half of 2020
about: >-
  One SEIR model for the country and for each of its 17 regions. Transmission drifts, and the epidemic starts from
  the cases reported in the fortnight before July. Populations are from the Philippine Statistics Authority's 2020
  census. Every infection is taken to be reported, so immunity is understated.
model: seir
dataset: ph_regions
start: 2020-07-01
end: 2020-12-31

parameters:
  population: 109.03e6
  beta: {value: 0.17, prior: "loguniform(0.02, 1)"}
  kappa: 1/4
  gamma: 1/7
  daily_cases: {data: "max(mean(cases, since=start - 13, until=start), 0.2)", value: 100}
initial:
  S: population - daily_cases / kappa - daily_cases / gamma
  E: daily_cases / kappa
  I: daily_cases / gamma
drift:
  beta: {every: 21, sd: 0.3}
outputs:
  reported: new(onset)
  r: Rt()
outcomes:
  cases_per_100000: 1e5 * sum(reported) / population
  latest_r: at(r, end)

fit:
  until: end
  estimate: [beta]
  match: {output: reported, series: cases, noise: negative_binomial}
  starts: 8
bootstrap: {replicates: 250}

labels:
  reported: Reported cases (people a day)
  r: Reproduction number
  cases_per_100000: Cases per 100,000, July to December
  latest_r: Reproduction number on 31 December

regions:
  ncr:
    title: Metro Manila
    where: {regions: NCR}
    parameters: {population: 13.48e6}
  cordillera:
    title: Cordillera
    where: {regions: CAR}
    parameters: {population: 1.80e6}
  ilocos:
    title: Ilocos
    where: {regions: "Region I: Ilocos Region"}
    parameters: {population: 5.30e6}
  cagayan_valley:
    title: Cagayan Valley
    where: {regions: "Region II: Cagayan Valley"}
    parameters: {population: 3.69e6}
  central_luzon:
    title: Central Luzon
    where: {regions: "Region III: Central Luzon"}
    parameters: {population: 12.42e6}
  calabarzon:
    title: Calabarzon
    where: {regions: "Region IV-A: CALABARZON"}
    parameters: {population: 16.20e6}
  mimaropa:
    title: Mimaropa
    where: {regions: "Region IV-B: MIMAROPA"}
    parameters: {population: 3.23e6}
  bicol:
    title: Bicol
    where: {regions: "Region V: Bicol Region"}
    parameters: {population: 6.08e6}
  western_visayas:
    title: Western Visayas
    where: {regions: "Region VI: Western Visayas"}
    parameters: {population: 7.95e6}
  central_visayas:
    title: Central Visayas
    where: {regions: "Region VII: Central Visayas"}
    parameters: {population: 8.08e6}
  eastern_visayas:
    title: Eastern Visayas
    where: {regions: "Region VIII: Eastern Visayas"}
    parameters: {population: 4.55e6}
  zamboanga:
    title: Zamboanga Peninsula
    where: {regions: "Region IX: Zamboanga Peninsula"}
    parameters: {population: 3.88e6}
  northern_mindanao:
    title: Northern Mindanao
    where: {regions: "Region X: Northern Mindanao"}
    parameters: {population: 5.02e6}
  davao:
    title: Davao
    where: {regions: "Region XI: Davao Region"}
    parameters: {population: 5.24e6}
  soccsksargen:
    title: Soccsksargen
    where: {regions: "Region XII: SOCCSKSARGEN"}
    parameters: {population: 4.90e6}
  caraga:
    title: Caraga
    where: {regions: CARAGA}
    parameters: {population: 2.80e6}
  bangsamoro:
    title: Bangsamoro
    where: {regions: BARMM}
    parameters: {population: 4.40e6}
