"""Bootstraps, the posterior and profile likelihood, side by side."""

from collections.abc import Iterator

import numpy as np
from matplotlib import dates

from epicore.report import plotting
from epicore.report.blocks import Block, Image, Table
from epicore.report.digits import estimate, show
from epicore.report.plotting import Canvas
from epicore.report.view import StudyView

_MOST_PANELS = 12


def uncertainty(view: StudyView, canvas: Canvas) -> Iterator[Block]:
    methods = {stage: _name(view, stage) for stage in ("bootstrap", "second_bootstrap", "posterior") if view.has(stage)}
    tables = {name: view.rows(f"{stage}/summary") for stage, name in methods.items()}
    tables |= {"Profile likelihood": view.rows("profile/intervals")} if view.has("profile") else {}
    if not (tables and view.study.fit):
        return
    names = view.study.fit.estimate
    cells = {name: {row["parameter"]: _interval(row) for row in rows} for name, rows in tables.items()}
    rows = ([f"`{key}`", *(column.get(key, "") for column in cells.values())] for key in names)
    yield Table("95% intervals by each method", ["Parameter", *cells], rows)
    for stage, name in methods.items():
        yield _histograms(view, canvas, stage, name, names[:_MOST_PANELS])
    if view.has("posterior"):
        rows = (
            [f"`{row['parameter']}`", f"{row['r_hat']:.3f}", show(row["effective_size"], 2)]
            for row in view.rows("posterior/summary")
        )
        yield Table(
            f"The sampler after {view.record('posterior')['steps']:,} steps",
            ["Parameter", "R-hat", "Effective sample size"],
            rows,
            len(names) > 8,
        )
    if view.has("profile"):
        yield _profiles(view, canvas)


def _name(view: StudyView, stage: str) -> str:
    if stage == "posterior":
        return "Posterior" if view.record(stage)["converged"] else "Posterior (not converged)"
    noise = view.record(stage)["noise"].replace("_", " ").replace("poisson", "Poisson")
    return f"{'Bootstrap' if stage == 'bootstrap' else 'Second bootstrap'} ({noise})"


def _interval(row: dict) -> str:
    interval = estimate(row["lower"], row["lower"], row["upper"])[1] or show(row["lower"])
    return interval + (f" ({row['open']} bound reached)" if isinstance(row.get("open"), str) and row["open"] else "")


def _on_calendar(view: StudyView, values: np.ndarray) -> np.ndarray:
    return np.datetime64(view.study.start, "h") + (24 * values).astype("timedelta64[h]")


def _histograms(view: StudyView, canvas: Canvas, stage: str, name: str, keys: list[str]) -> Image:
    draws, record = view.table(f"{stage}/draws")[keys], view.record(stage)
    summary = {row["parameter"]: row for row in view.rows(f"{stage}/summary")}
    figure, panels = plotting.gallery(len(keys))
    for axes, key in zip(panels, keys, strict=True):
        values, row = draws[key].to_numpy(), summary[key]
        width = max(np.ptp(values), 1e-6 * abs(values[0]), 1e-12)
        counts, edges = np.histogram(values, 30, (values.min(), values.min() + width))
        is_date = key in record["dates"]
        edges = _on_calendar(view, edges) if is_date else edges
        axes.fill_between(edges, [*counts, 0], step="post", color=plotting.BLUE, alpha=0.7, linewidth=0)
        for limit in (row["lower"], row["upper"]):
            axes.axvline(
                float(dates.date2num(np.datetime64(limit))) if is_date else float(limit),
                color=plotting.INK,
                linestyle="--",
                linewidth=0.9,
            )
        mean = estimate(row["mean"], row["lower"], row["upper"])[0]
        axes.set_title(f"{key[:24]}\nmean {mean}, SD {show(row['sd'], 2)}", size=9)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        plotting.ticks_for(axes.xaxis, edges, 3)
    caption = f"{name}: how often each value turns up among {record['draws']:,} draws. Dashes mark the 95% interval."
    return canvas.save(figure, stage, caption, draws)


def _profiles(view: StudyView, canvas: Canvas) -> Image:
    frame, record = view.table("profile/curves"), view.record("profile")
    groups = list(frame.groupby("parameter", sort=False))[:_MOST_PANELS]
    figure, panels = plotting.gallery(len(groups))
    for axes, (key, rows) in zip(panels, groups, strict=True):
        rows = rows[rows["deviance"] < 3 * record["critical_deviance"]]
        values = _on_calendar(view, rows["value"].to_numpy()) if key in record["dates"] else rows["value"].to_numpy()
        axes.plot(values, rows["deviance"], ".-", color=plotting.BLUE, markersize=4)
        axes.axhline(record["critical_deviance"], color=plotting.INK, linestyle="--", linewidth=0.9)
        plotting.title(axes, key, 24)
        plotting.ticks_for(axes.xaxis, values, 3)
    figure.supylabel("Loss of fit (deviance)", size=10)
    return canvas.save(
        figure, "profiles", "The best fit with one parameter held. Below the dashes lies its 95% interval.", frame
    )
