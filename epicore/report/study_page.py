"""One study's page: the answer, then the warnings, then the evidence. It is a single file."""

from epicore.report import answers
from epicore.report.blocks import Link, Section, render
from epicore.report.digits import with_interval
from epicore.report.plotting import Canvas
from epicore.report.sections import data, fit, forecast, model, policy, scenarios, sensitivity, sources, uncertainty
from epicore.report.view import StudyView
from epicore.results import Output

_SECTIONS = {
    "Data": data.data,
    "The curve": data.description,
    "Model": model.model,
    "Equilibria": model.equilibria,
    "Fit": fit.fit,
    "Growing window": fit.growing_window,
    "Uncertainty": uncertainty.uncertainty,
    "Sensitivity": sensitivity.sensitivity,
    "Scenarios": scenarios.scenarios,
    "Forecast": forecast.forecast,
    "Policy": policy.policy,
    "Claims": sources.claims,
    "Provenance": sources.provenance,
}


def write_study_page(view: StudyView, out: Output) -> str:
    """Saves the figures into `out`, records what the entry page needs, and returns the page."""
    dates = view.record("scenarios").get("changes", [])
    changes = [(date, change.title or "") for date, change in zip(dates, view.study.changes, strict=False)]
    canvas = Canvas(out, "figures/", view.study.periods, changes)
    sections = [Section(title, list(blocks(view, canvas))) for title, blocks in _SECTIONS.items()]

    links = [Link("All studies", "../report.html")]
    if parent := view.settings["region_of"] or (view.settings["has_regions"] and view.name):
        links.append(Link("All regions", f"../{parent}/regions.html"))
    out.record["summary"] = _summary(view)
    return render(
        "study.html",
        title=view.title,
        links=links,
        notice=answers.notice(view),
        sentences=answers.sentences(view),
        cards=answers.cards(view),
        basis=answers.basis(view),
        about=view.study.about,
        findings=view.findings,
        sections=[section for section in sections if section.blocks],
    )


def _summary(view: StudyView) -> dict[str, object]:
    if view.why_not_fitted:
        status = "not fitted" if view.study.fit else "no data"
    else:
        status = (
            "declared values"
            if not view.has("fit")
            else "fitted"
            if view.record("fit")["converged"]
            else "not converged"
        )
    summary: dict[str, object] = {
        "title": view.title,
        "status": status,
        "why": view.why_not_fitted,
        "warnings": [one.text for one in view.findings],
    }
    if facts := view.headline:
        summary |= {
            "growth": answers.growth_in_percent(view),
            "today": facts["today"]["value"],
            "curve": view.label(view.record("scenarios")["curve"]),
            "peak": f"{with_interval(*answers.limits(facts['peak']))} {view.unit(view.record('scenarios')['curve'])}",
            "peak_date": "still rising" if answers.is_still_rising(view) else facts["peak_date"]["value"],
            "outcomes": {
                card.label: card.value + f" ({card.interval})" * bool(card.interval)
                for card in answers.outcome_cards(view)
            },
        }
    return summary
