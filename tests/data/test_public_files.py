"""Each public file gives its known answers from a dataset file alone."""

import io

import pandas as pd
import pytest
import yaml

from epicore.cli import main
from tests.helpers import MIRROR, needs_mirror, write_files

pytestmark = needs_mirror


def columns(kind="cumulative", **named):
    return {name: {"column": column, "kind": kind} for name, column in named.items()}


JAKARTA = {
    "date": "Tanggal",
    "series": columns(
        positive="Positif (Jakarta)",
        active="Positif Aktif (Jakarta)",
        recovered="Sembuh (Jakarta)",
        dead="Meninggal (Jakarta)",
    ),
}
COUNTRIES = {
    "layout": "wide",
    "combine": "sum",
    "series": {
        name: {"where": {"Country/Region": name}, "kind": "cumulative"} for name in ("Philippines", "Australia")
    },
}
# The dataset's keys, whether to add the counts up, and the values on some dates.
FILES = {
    "ph_regional_cases.csv": (
        {"date": "date", "where": {"regions": "NCR"}, "series": columns("new", cases="cases")},
        True,
        {"2020-03-08": [2], "2020-05-31": [10_966], "2020-09-30": [162_376]},
    ),
    "ph_doh_line_list_20200530.csv": (
        {
            "layout": "line_list",
            "where": {"RegionRes": "Region VII: Central Visayas"},
            "series": {"cases": {"date": "DateRepConf"}}
            | {kind: {"date": "DateRepRem", "where": {"RemovalType": kind}} for kind in ("Recovered", "Died")},
        },
        True,
        {"2020-05-10": [1524, 32, 19], "2020-05-16": [1754, 53, 28]},
    ),
    "id_kawalcovid19.csv": (
        {
            "date": {"year": 2020},
            "series": {
                "active": {"block": "Kasus Aktif", "column": "Jakarta", "kind": "current"},
                "total": {"block": "Total Kasus", "column": "Jakarta", "kind": "cumulative"},
            },
        },
        False,
        {"2020-03-21": [227], "2020-06-07": [4374], "2021-01-15": [21_078, 220_434]},
    ),
    "id_jakarta_daily.csv": (JAKARTA, False, {"2020-04-10": [1810, 1572, 82, 156]}),
    "id_jakarta_daily.xlsx": (JAKARTA, False, {"2020-04-10": [1810, 1572, 82, 156]}),
    "id_jakarta_odp_pdp.csv": (
        {
            "date": "Tanggal",
            "series": columns("current", watched="Proses Pemantauan", cared="Masih Dirawat", positive="Total"),
        },
        False,
        {"2020-04-10": [559, 1097, 1810]},
    ),
    "jhu_confirmed_global.csv": (COUNTRIES, False, {"2020-06-01": [18_638, 7221]}),
    "jhu_deaths_global.csv": (COUNTRIES, False, {"2020-06-01": [960]}),
    "jhu_recovered_global.csv": (COUNTRIES, False, {"2020-06-01": [3979]}),
    "it_regions.csv": (
        {
            "date": "data",
            "where": {"denominazione_regione": "Lombardia"},
            "series": columns("current", new="nuovi_positivi", now="totale_positivi", dead="deceduti"),
        },
        False,
        {"2020-03-21": [3251, 17_370, 3095]},
    ),
    "es_isciii.csv": (
        {"date": "FECHA", "where": {"CCAA": "MD"}, "series": columns(pcr="PCR+", dead="Fallecidos")},
        False,
        {"2020-04-01": [41_056, 4175]},
    ),
    "us_ilinet.csv": (
        {"date": {"year": "YEAR", "week": "WEEK", "calendar": "mmwr"}, "series": columns("new", ill="ILITOTAL")},
        False,
        {"2015-01-03": [36_891]},
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_known_answers(tmp_path, monkeypatch, capsys, name):
    keys, add_up, answers = FILES[name]
    dataset = yaml.safe_dump({"source": {"path": str(MIRROR / name)}, **keys}, sort_keys=False)
    monkeypatch.chdir(write_files(tmp_path, {"config/datasets/d.yaml": dataset}))
    assert main(["data", "d"]) == 0
    frame = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="date")
    frame = frame.cumsum() if add_up else frame
    for date, values in answers.items():
        assert list(frame.loc[date])[: len(values)] == values
