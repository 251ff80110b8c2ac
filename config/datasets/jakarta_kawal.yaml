title: Jakarta in the KawalCOVID19 sheet
source:
  url: https://raw.githubusercontent.com/arvindraj07/skripsi/b39bbee0df48e1e6186da20130e7b924d34ff348/data-covid-indonesia.csv
  sha256: 547f350fea184c89d0a02adc7fa2a998b060ff86e4fadf25526e85fb0bf3cdcc
credit: KawalCOVID19
date: {year: 2020}
series:
  total:     {title: Confirmed cases so far (people), block: Total Kasus, column: Jakarta, kind: cumulative}
  active:    {title: Active cases (people), block: Kasus Aktif, column: Jakarta, kind: current}
  recovered: {title: Recovered so far (people), block: Sembuh, column: Jakarta, kind: cumulative}
  deaths:    {title: Deaths so far (people), block: Meninggal Dunia, column: Jakarta, kind: cumulative}
