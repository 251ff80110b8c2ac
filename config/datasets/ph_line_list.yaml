title: Case information of the Philippine Department of Health, 30 May 2020
source:
  url: https://raw.githubusercontent.com/donfiguerres/COVID-19-Tracker-PH/51c36863a05e5e0cbbaa6a9e8bcf70e8fc52a223/data/DOH%20COVID%20Data%20Drop_%2020200530%20-%2004%20Case%20Information.csv
  sha256: f55b5c7bad9518e3f8b19b3ebb1315795ea557c4c8fc81675c4343f78bed55f8
credit: Philippine Department of Health
layout: line_list
series:
  cases:     {title: Confirmed cases (people a day), date: DateRepConf}
  recovered: {title: Recoveries (people a day), date: DateRepRem, where: {RemovalType: Recovered}}
  deaths:    {title: Deaths (people a day), date: DateRepRem, where: {RemovalType: Died}}
