"""Figures and tables that set one study's regions side by side."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from epicore.report import plotting
from epicore.report.blocks import Block, Image, Table
from epicore.report.digits import percent, show
from epicore.report.plotting import Canvas, days
from epicore.results import Stored

_PANELS_IN_A_FIGURE = 18


def comparisons(
    parent: str, names: list[str], summaries: Mapping[str, dict], stored: Mapping[str, Stored], canvas: Canvas
) -> Iterator[Block]:
    titles = {name: summaries[name]["title"] for name in names}
    if failed := [[titles[name], summaries[name]["why"]] for name in names if summaries[name]["why"]]:
        yield Table("Regions that are not fitted", ["Region", "Because"], failed)
    sound = [name for name in names if not summaries[name]["why"] and "growth" in summaries[name]]
    growth = pd.DataFrame(
        [[titles[name], *summaries[name]["growth"]] for name in sound], columns=["region", "growth", "lower", "upper"]
    )
    growth = (
        growth.astype(dict.fromkeys(["growth", "lower", "upper"], float))
        .dropna(subset=["growth"])
        .sort_values("growth")
    )
    if len(growth):
        yield _growth(parent, growth, canvas)

    fits = {name: fit for name in sound if (fit := stored.get(f"{name}/fit")) and fit.is_done}
    for first in range(0, len(fits), _PANELS_IN_A_FIGURE):
        part = {titles[name]: fits[name] for name in list(fits)[first : first + _PANELS_IN_A_FIGURE]}
        yield _fits(f"{parent}_fits_{first // _PANELS_IN_A_FIGURE + 1}", part, summaries[sound[0]]["curve"], canvas)
    if fits:
        tables = {name: fit.table("estimates") for name, fit in fits.items()}
        values = {
            name: dict(table[table["penalized"] == "false"][["parameter", "estimate"]].to_numpy())
            for name, table in tables.items()
        }
        yield _matrix(
            "Estimates",
            {titles[name]: {f"`{key}`": show(value, 2) for key, value in row.items()} for name, row in values.items()},
        )
    if outcomes := {titles[name]: summaries[name]["outcomes"] for name in sound if summaries[name]["outcomes"]}:
        yield _matrix("Outcomes", outcomes)
    backtests = {
        name: one.table("summary").iloc[-1]
        for name in names
        if (one := stored.get(f"{name}/backtest")) and one.has("summary")
    }
    if backtests:
        scores = {
            titles[name]: {"Relative score": f"{row['relative_wis']:.2f}", "Inside 95%": percent(row["coverage_95"])}
            for name, row in backtests.items()
        }
        yield _matrix("Backtests, over all horizons", scores)


def _matrix(caption: str, cells: Mapping[str, Mapping[str, str]]) -> Table:
    columns = list(dict.fromkeys(key for row in cells.values() for key in row))
    return Table(
        caption, ["Region", *columns], ([name, *(row.get(key, "") for key in columns)] for name, row in cells.items())
    )


def _growth(parent: str, frame: pd.DataFrame, canvas: Canvas) -> Image:
    figure, (axes,) = plotting.stacked(1, 0.5 + 0.22 * len(frame))
    places = np.arange(len(frame))
    axes.hlines(places, frame["lower"], frame["upper"], color=plotting.BLUE)
    axes.plot(frame["growth"], places, "o", color=plotting.BLUE)
    axes.axvline(0, color=plotting.INK, linewidth=0.8)
    axes.set_yticks(places, [title[:36] for title in frame["region"]])
    axes.set(xlabel="Growth (% a day)", ylim=(-0.7, len(frame) - 0.3))
    intervals = ", with 95% intervals" if frame["lower"].notna().any() else ""
    return canvas.save(figure, f"{parent}_growth", f"Growth in the last week of each region's data{intervals}.", frame)


def _fits(name: str, fits: Mapping[str, Stored], label: str, canvas: Canvas) -> Image:
    figure, panels = plotting.gallery(len(fits), height=1.45)
    frames = []
    for axes, (title, fit) in zip(panels, fits.items(), strict=True):
        rows = fit.table("fitted")
        rows = rows[rows["series"] == rows["series"].iloc[0]]
        rows = rows[rows["scale"] == rows["scale"].iloc[-1]]
        per_day = 1 / np.nan_to_num(rows["days_covered"].to_numpy(), nan=1)
        plotting.observed_points(axes, days(rows["date"]), rows["observed"] * per_day)
        axes.plot(days(rows["date"]), rows["fitted"] * per_day, color=plotting.BLUE, label="Fitted", zorder=4)
        plotting.title(axes, title, 22)
        plotting.number_ticks(axes.yaxis, 3)
        plotting.date_ticks(axes.xaxis, 4)
        frames.append(rows.assign(region=title))
    plotting.legend(figure, panels)
    return canvas.save(figure, name, f"{label}. Each region has its own scale.", pd.concat(frames))
