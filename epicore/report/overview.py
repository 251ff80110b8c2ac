"""The entry page, which compares studies, and a page that compares each study's regions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

import pandas as pd

from epicore.errors import count
from epicore.report import regions
from epicore.report.blocks import Badge, Block, Link, Section, Table, render
from epicore.report.digits import short_date, show, with_interval
from epicore.report.plotting import Canvas
from epicore.report.sections.sources import MEANINGS, VERDICTS, claims_table
from epicore.results import Output, Stored, read_csv

_TONES = {"fitted": "good", "declared values": "plain"}


def write_overview(settings: Mapping[str, Any], stored: Mapping[str, Stored], out: Output) -> dict[str, str]:
    """The pages, by their path under `results/`."""
    region_of: dict[str, str | None] = settings["studies"]
    summaries = {name: stored[f"{name}/page"].record["summary"] for name in region_of}
    families = {parent: [name for name in region_of if region_of[name] == parent] for parent in region_of}
    families = {parent: names for parent, names in families.items() if names}

    tops = [name for name, parent in region_of.items() if not parent]
    sections = [
        Section(
            "Studies",
            [_comparison("Each study at its baseline", tops, summaries, "")]
            if tops
            else ["There are no studies in `config/studies/` yet."],
        )
    ]
    pages, by_region = {}, Section("Regions")
    for parent, names in families.items():
        title = f"{summaries[parent]['title']}: regions"
        by_region.blocks += [
            Link(
                f"{summaries[parent]['title']}: compare its {count(len(names), 'region')}",
                f"{quote(parent)}/regions.html",
            )
        ]
        by_region.blocks += [_comparison(title, names, summaries, "", is_folded=len(names) > 6)]
        blocks: list[Block] = [_comparison("Each region at its baseline", names, summaries, "../")]
        blocks += regions.comparisons(parent, names, summaries, stored, Canvas(out, "../_report/"))
        links = [Link("All studies", "../report.html"), Link(summaries[parent]["title"], "report.html")]
        pages[f"{parent}/regions.html"] = render(
            "page.html",
            title=title,
            links=links,
            notice=_notice(names, summaries),
            sections=[Section("Regions", blocks)],
        )
    sections += [by_region, Section("Fits compared", list(_information_criteria(summaries, stored)))]
    sections.append(Section("Claims", list(_scoreboard(settings["papers"], stored["scoreboard"]))))
    sections = [section for section in sections if section.blocks]
    title = settings["title"] or "Epidemic studies"
    return pages | {
        "report.html": render(
            "page.html", title=title, links=[], notice=_notice(list(region_of), summaries), sections=sections
        )
    }


def _notice(names: list[str], summaries: Mapping[str, dict]) -> str | None:
    lacking = [summaries[name] for name in names if summaries[name]["why"]]
    if not lacking:
        return None
    some = ", ".join(summary["title"] for summary in lacking[:3]) + (" and others" if len(lacking) > 3 else "")
    return f"{count(len(lacking), 'study')} not fitted or not compared with data: {some}. Each page says why."


def _comparison(
    caption: str, names: list[str], summaries: Mapping[str, dict], prefix: str, *, is_folded: bool = False
) -> Table:
    rows = []
    for name in names:
        one = summaries[name]
        cells = [
            Link(one["title"], f"{prefix}{quote(name)}/report.html"),
            Badge(one["status"], _TONES.get(one["status"], "bad")),
        ]
        numbers = (
            [with_interval(*one["growth"]), short_date(one["today"]), one["peak"], short_date(one["peak_date"])]
            if "growth" in one
            else [""] * 4
        )
        rows.append([*cells, *numbers, len(one["warnings"])])
    return Table(
        caption,
        ["Study", "Basis", "Growth (% a day)", "In the week to", "Peak", "Date of the peak", "Warnings"],
        rows,
        is_folded,
    )


def _information_criteria(summaries: Mapping[str, dict], stored: Mapping[str, Stored]) -> Iterator[Block]:
    groups = defaultdict(list)
    for name in summaries:
        if (fit := stored.get(f"{name}/fit")) and fit.is_done and fit.record["aicc"] is not None:
            groups[fit.record["comparable_as"]].append((fit.record["aicc"], name, fit.record["free_parameters"]))
    for group in (sorted(group) for group in groups.values() if len(group) > 1):
        rows = (
            [
                Link(summaries[name]["title"], f"{quote(name)}/report.html"),
                show(free),
                f"{aicc:,.1f}",
                f"{aicc - group[0][0]:,.1f}",
            ]
            for aicc, name, free in group
        )
        caption = "Studies with the same data and likelihood. A lower AICc is better; a gap under 2 means little."
        yield Table(caption, ["Study", "Parameters", "AICc", "Above the best"], rows)


def _scoreboard(papers: Mapping[str, str | None], scoreboard: Stored) -> Iterator[Block]:
    frame: pd.DataFrame = read_csv(scoreboard.folder.parent / "claims.csv", as_text=True)
    if frame.empty:
        return
    yield MEANINGS
    groups = dict(list(frame.groupby("paper")))
    tallies = {paper: Counter(rows["verdict"]) for paper, rows in groups.items()}
    rows = (
        [Link(papers[paper] or paper, f"{quote(paper)}/report.html#claims"), *(tally[verdict] for verdict in VERDICTS)]
        for paper, tally in tallies.items()
    )
    yield Table(
        f"{count(len(frame), 'published claim')}", ["Paper", "Reproduced", "Differs", "Assumed", "No data"], rows
    )
    for paper, claims in groups.items():
        yield claims_table(papers[paper] or paper, claims, is_folded=True)
