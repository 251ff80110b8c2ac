"""The sentences and the few numbers that a study's page leads with."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from epicore.report.digits import estimate, is_known, parsed, percent, show, with_interval
from epicore.report.view import StudyView

_MOST_OUTCOMES = 3
_SOURCES = {"bootstrap": "the bootstrap", "second_bootstrap": "the second bootstrap", "posterior": "the posterior"}


class Card(NamedTuple):
    label: str
    value: str
    interval: str


def limits(row: dict[str, Any], key: str = "value") -> tuple[Any, Any, Any]:
    return row[key], row.get("lower"), row.get("upper")


def notice(view: StudyView) -> str | None:
    """What makes every number on the page doubtful, if anything does."""
    if (reason := view.why_not_fitted) and view.study.fit:
        return f"This study is not fitted, because {reason}. What follows comes from its declared values alone."
    if reason:
        return f"This study is not compared with its data, because {reason}."
    if view.has("fit") and not view.record("fit")["converged"]:
        return "The fit has not converged. Do not act on these numbers."
    if view.has("posterior") and not view.record("posterior")["converged"]:
        return "The posterior has not converged. Do not rely on its intervals."
    return None


def basis(view: StudyView) -> str:
    if not view.has("fit"):
        return "These numbers follow from declared values, not from a fit, and their uncertainty is not known."
    if not view.draws:
        return "These are best estimates with no intervals: add `bootstrap: {}` to the study to get them."
    return (
        f"Ranges are 95% intervals from {_SOURCES[view.draws]}. They allow for noise in the data, "
        "but not for a wrong model or for changes still to come."
    )


def growth_in_percent(view: StudyView) -> list[float]:
    rates = map(parsed, limits(view.headline["growth"]))
    return [100 * math.expm1(min(rate, 50)) if isinstance(rate, float) else math.nan for rate in rates]


def sentences(view: StudyView) -> list[str]:
    if not view.headline:
        return []
    return [text for part in (_growth, _assumed, _peak, _beds, _plans, _others) for text in part(view)]


def cards(view: StudyView) -> list[Card]:
    if not (facts := view.headline):
        return []
    curve = view.record("scenarios")["curve"]
    found = [
        Card("Growth (% a day)", *estimate(*growth_in_percent(view))),
        Card(f"Peak ({view.unit(curve)})" if view.unit(curve) else "Peak", *estimate(*limits(facts["peak"]))),
        Card("Date of the peak", *estimate(*limits(facts["peak_date"]))),
    ]
    if is_still_rising(view):
        found[1:] = []
    if "beds_run_out" in facts:
        is_short = is_known(facts["beds_run_out"]["value"])
        found.append(
            Card("Beds run out", *(estimate(*limits(facts["beds_run_out"])) if is_short else ("not in this run", "")))
        )
    return found + outcome_cards(view)


def outcome_cards(view: StudyView) -> list[Card]:
    outcomes = {row["outcome"]: row for row in view.rows("scenarios/outcomes") if row["scenario"] == "baseline"}
    wanted = view.study.highlight if view.study.highlight is not None else list(outcomes)[:_MOST_OUTCOMES]
    return [Card(view.label(key), *estimate(*limits(outcomes[key]))) for key in wanted]


def _growth(view: StudyView) -> Iterator[str]:
    rate, low, high = growth_in_percent(view)
    if not math.isfinite(rate) or rate <= -100:
        return
    facts, name = view.headline, view.phrase(view.record("scenarios")["curve"])
    direction = "growing" if rate > 0 else "shrinking"
    days = math.log(2) / max(abs(math.log1p(rate / 100)), 1e-12)
    pace = f"{'doubling' if rate > 0 else 'halving'} about every {show(days, 2)} days"
    verdict = "about level" if days > 365 else f"{direction}, {pace}"
    if low <= 0 <= high and days <= 365:
        verdict = f"probably {verdict}, though the data leave the direction open"
    when = "In the week to" if view.has("fit") else "In the model, in the week to"
    yield f"{when} {show(facts['today']['value'])}, the epidemic was {verdict} (measured by {_in_sentence(name)})."


def _assumed(view: StudyView) -> Iterator[str]:
    """A change after the data is an assumption, and the peak and the beds rest on it."""
    ahead = [
        f"{_in_sentence(change.title or 'a change')} on {show(date)}"
        for change, date in zip(view.study.changes, view.record("scenarios")["changes"], strict=True)
        if view.has("fit") and date and date > view.headline["today"]["value"]
    ]
    if ahead:
        yield f"What follows assumes {' and '.join(ahead)}."


def is_still_rising(view: StudyView) -> bool:
    return view.headline["peak_date"]["value"] == view.study.end.isoformat()


def _peak(view: StudyView) -> Iterator[str]:
    facts, curve = view.headline, view.record("scenarios")["curve"]
    if not is_known(facts["peak"]["value"]):
        return
    height = f"{estimate(*limits(facts['peak']))[0]} {view.unit(curve)}".strip()
    date = facts["peak_date"]["value"]
    if is_still_rising(view):
        yield f"No peak is in sight: the model is still rising when its run ends on {show(date)}, at {height}."
    else:
        verb = "peaked" if view.has("fit") and date <= facts["today"]["value"] else "peaks"
        yield f"In the model it {verb} on {with_interval(*limits(facts['peak_date']))}, at {height}."


def _beds(view: StudyView) -> Iterator[str]:
    if "beds_run_out" not in (facts := view.headline):
        return
    row = facts["beds_run_out"]
    height, date = with_interval(*limits(facts["demand_peak"])), show(facts["demand_peak_date"]["value"])
    demand = f"Demand for beds peaks at {height} on {date}."
    if facts["demand_peak_date"]["value"] == view.study.end.isoformat():
        demand = f"Demand for beds is still rising when the run ends on {date}, at {height}."
    chance = f" The chance that they run out is {percent(row['share_defined'])}." if "share_defined" in row else ""
    if not is_known(row["value"]):
        lead = "At the best estimate" if view.has("fit") else "As things stand"
        yield f"{lead}, beds do not run out before {show(view.study.end.isoformat())}.{chance} {demand}"
    elif row.get("share_defined", 1) < 1 and (span := estimate(*limits(row))[1]):
        yield f"As things stand, beds run out on {show(row['value'])}.{chance} If they do, expect {span}. {demand}"
    else:
        yield f"As things stand, beds run out on {with_interval(*limits(row))}.{chance} {demand}"


def _in_sentence(label: str) -> str:
    """Only a capital that merely begins a label is lowered."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def _plan_values(view: StudyView, row: dict[str, Any]) -> dict[str, str]:
    spec = view.study.optimize
    assert spec is not None
    keys = dict.fromkeys([*spec.choose, *spec.minimize, *spec.maximize])
    return {view.label(key): show(row[key]) for key in keys}


def plan_text(view: StudyView, row: dict[str, Any]) -> str:
    return "; ".join(f"{label}: {value}" for label, value in _plan_values(view, row).items())


def _ends_of(view: StudyView, plans: list[dict[str, Any]]) -> str:
    first, last = (
        " and ".join(f"{_in_sentence(label)} = {value}" for label, value in _plan_values(view, row).items())
        for row in (plans[0], plans[-1])
    )
    return f"has {first}" if len(plans) == 1 else f"run from {first}, to {last}"


def _plans(view: StudyView) -> Iterator[str]:
    if not view.has("optimize"):
        return
    plans = view.rows("optimize/pareto")
    if not plans:
        yield "No plan within the bounds meets the constraints."
    else:
        yield f"The best {'plan' if len(plans) == 1 else f'{len(plans)} plans'} {_ends_of(view, plans)}."
    if not (view.has("robust") and view.study.robust):
        return
    chances = [row["chance_of_failing"] for row in view.rows("robust/chances")]
    risk = f"Given the uncertainty, each has a chance of {_span(chances)} of failing. " if chances else ""
    safe, level = view.rows("robust/pareto"), percent(view.study.robust.probability)
    subject = "The plan that holds" if len(safe) == 1 else "Plans that hold"
    if not safe:
        yield f"{risk}No plan holds with {level} probability."
        return
    checked = [row["chance_in_other_draws"] for row in safe if is_known(row.get("chance_in_other_draws"))]
    check = f" In draws that had no part in the choice, the chance of failing is {_span(checked)}." if checked else ""
    yield f"{risk}{subject} with {level} probability {_ends_of(view, safe)}.{check}"


def _span(shares: list[float]) -> str:
    return " to ".join(dict.fromkeys([percent(min(shares)), percent(max(shares))]))


def _others(view: StudyView) -> Iterator[str]:
    errors = view.rows("scenarios/errors")
    if view.study.compare and len({row["scenario"] for row in errors}) > 1:
        by, best = view.study.compare.by, next((row for row in errors if row["series"] == "all"), errors[0])
        name = view.scenario(best["scenario"])
        yield f"The scenario closest to the data is “{name}” ({by.upper()} {show(best[by])})."
    for row in view.rows("forecast/summary"):
        if view.study.forecast and row["horizon"] == view.study.forecast.weeks:
            name, count = _in_sentence(view.phrase(row["series"])), with_interval(*limits(row, "median"))
            yield f"The forecast of {name} for the week to {show(row['date'])} is {count}."
