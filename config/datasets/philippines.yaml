title: Daily counts of the Philippines, 30 January to 1 June 2020
source: {path: data/philippines_2020.csv}
credit: Philippine Department of Health, as printed in Table 4 of Maureal et al. (2020)
date: date
gaps: accumulate      # the first rows are days or weeks apart
series:
  cases:     {title: Confirmed cases (people a day), column: confirmed, kind: new}
  deaths:    {title: Deaths (people a day), column: deaths, kind: new}
  recovered: {title: Recoveries (people a day), column: recovered, kind: new}
