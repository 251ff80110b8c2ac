title: Weekly cases of Jakarta
source:
  url: https://raw.githubusercontent.com/szczynk/kajian_simulasi_SIR_NUTS_penyebaran_covid19_jakarta/b50691758be7f3c29cb20f87d23a776a8883e006/Daily_Update_Data_Agregat_Covid-19_Jakarta.csv
  sha256: 4e4795bbc07d581d6b57c8f35dd7ad5d22a5b8d8a6635b20cadd7f46ec0047ed
credit: DKI Jakarta provincial government
date: Tanggal
weekly: mmwr
series:
  cases: {title: Reported cases (people a week), column: Positif Harian (Jakarta), kind: new}
