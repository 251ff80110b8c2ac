"""The few lines that end a run in the terminal."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from epicore.errors import count
from epicore.results import Stored
from epicore.workflow.job import ERROR_MARK, Job
from epicore.workflow.plan import Plan

_MOST_WARNINGS = 3


def finished(plan: Plan, planned: list[Job]) -> str:
    ran = [job for job in planned if job.is_current()]
    stages = Counter(job.stage.removesuffix("_shard").removesuffix("_design") for job in ran)
    lines = [
        "",
        f"Ran {count(len(ran), 'job')}: " + ", ".join(f"{stage} ({number})" for stage, number in stages.items()),
    ]
    return "\n".join([*map(_wrapped, lines), *_notices(plan, {job.study for job in ran}), *_where(plan)])


def up_to_date(plan: Plan) -> str:
    return "\n".join(["Every result is up to date.", *_notices(plan, set()), *_where(plan)])


def failed(planned: list[Job], since: float) -> str:
    logs = [Path(job.log) for job in planned]
    texts = [log.read_text(encoding="utf-8") for log in logs if log.exists() and log.stat().st_mtime >= since - 1]
    errors = [_wrapped(text.splitlines()[0]) for text in texts if text.startswith(ERROR_MARK)]
    return "\n".join(["", *errors, "The run stopped. Finished results are kept: the same command goes on from there."])


def _notices(plan: Plan, ran: set[str]) -> Iterator[str]:
    """What is not fitted is said every time. Warnings are said for the studies that just ran."""
    lacking: dict[str, list[str]] = {}
    warned_regions: Counter[str] = Counter()
    for name, stages in plan.stages.items():
        stored = {key: Stored(Path(job.folder)) for key, job in stages.items() if job.is_current()}
        if "data" in stored and stored["data"].record["status"] == "no_data":
            lacking.setdefault(stored["data"].record["message"], []).append(name)
        for message in dict.fromkeys(
            one.record["message"] for one in stored.values() if one.record["status"] == "failed"
        ):
            is_unfitted = "fit" in stored and not stored["fit"].is_done
            yield _wrapped(f"{name}: {'NOT FITTED' if is_unfitted else 'FAILED'}: {message}.")
        page = plan.pages[name]
        findings = (
            Stored(Path(page.folder)).record["summary"]["warnings"]
            if page.is_current()
            else [one.text for stage in stored.values() for one in stage.findings]
        )
        if name not in ran or not findings:
            continue
        if parent := plan.project.studies[name].region_of:
            warned_regions[parent] += 1
            continue
        yield f"{name}: {count(len(findings), 'warning')}"
        yield from (
            f"  - {textwrap.shorten(finding, 150, placeholder=' ...')}" for finding in findings[:_MOST_WARNINGS]
        )
    for parent, number in warned_regions.items():
        yield f"{parent}: warnings in {count(number, 'region')}"
    for message, names in lacking.items():
        shown = [name for name in names if plan.project.studies[name].region_of not in names]
        regions = f" and {count(len(names) - len(shown), 'region')}" if len(shown) < len(names) else ""
        yield _wrapped(
            f"{', '.join(shown)}{regions}: not fitted, and not compared with data, because {message}. "
            "The declared values stand in until a run can get the data."
        )


def _where(plan: Plan) -> list[str]:
    return [f"Report: {Path('results/report.html').resolve()}"] if plan.report.is_current() else []


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 150, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False)
