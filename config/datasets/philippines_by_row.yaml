title: The same counts as days 1 to 91, one for each row of the table
source: {path: data/philippines_2020.csv}
credit: Philippine Department of Health, as printed in Table 4 of Maureal et al. (2020)
date: row_as_date
series:
  cases:     {title: Confirmed cases (people a day), column: confirmed, kind: new}
  deaths:    {title: Deaths (people a day), column: deaths, kind: new}
  recovered: {title: Recoveries (people a day), column: recovered, kind: new}
