title: Weekly cases by region of the Philippines
source:
  url: https://raw.githubusercontent.com/pmagtulis/covid-ph-map/6276587540e0deb9b1aca7898b8a4c4f4c47a357/data/regional%20cases.csv
  sha256: ad75fb4e904780ef076d3a887543db38705edbfd0879c2ef0fe6620cbcd98d73
credit: Philippine Department of Health; tabulated by Prinz Magtulis
date: date
combine: sum          # the whole country, unless a study narrows it with `where`
gaps: missing         # the file skips some days, such as most of February 2020
weekly: mmwr
series:
  cases: {title: Reported cases (people a week), column: cases, kind: new}
