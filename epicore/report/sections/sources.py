"""A paper's claims, and where a study's results came from."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from epicore.report.blocks import Badge, Block, Table
from epicore.report.digits import is_known, parsed, show
from epicore.report.plotting import Canvas
from epicore.report.view import StudyView

VERDICTS = {"reproduced": "good", "differs": "bad", "assumed": "doubtful", "no_data": "plain"}
MEANINGS = (
    "A claim is reproduced if it agrees within its tolerance. One that is assumed rests on an input chosen to "
    "match, so it is no evidence. With no data, it cannot be checked."
)


def claims(view: StudyView, canvas: Canvas) -> Iterator[Block]:
    if view.has("claims"):
        yield MEANINGS
        yield claims_table(
            view.settings["paper"] or "Published numbers", view.stored["claims"].table("claims", as_text=True)
        )


def claims_table(caption: str, frame: pd.DataFrame, *, is_folded: bool = False) -> Table:
    def row_of(claim: dict[str, Any]) -> list[Any]:
        tolerance = (
            f"Tolerance {claim['tolerance']} ({claim['ground']})." if claim["ground"] and claim["computed"] else ""
        )
        # One digit more than the paper prints shows how near it is.
        digits = len(claim["published"].partition("e")[0].replace(".", "").lstrip("-0")) + 1
        computed = show(claim["computed"], min(max(digits, 3), 7)) if is_known(claim["computed"]) else ""
        published = (
            f"{parsed(claim['published']):,.10g}"
            if isinstance(parsed(claim["published"]), float)
            else show(claim["published"])
        )
        verdict = Badge(claim["verdict"].replace("_", " "), VERDICTS[claim["verdict"]])
        return [
            f"{claim['says']} ({claim['place']})",
            published.replace("-", "−"),
            computed,
            verdict,
            f"{claim['note']} {tolerance}".strip(),
        ]

    return Table(
        caption, ["Claim", "Published", "Computed", "Verdict", "Note"], map(row_of, frame.to_dict("records")), is_folded
    )


def provenance(view: StudyView, canvas: Canvas) -> Iterator[Block]:
    facts = view.provenance()
    rows = [["Study", f"`{view.name}`"], ["Seed", str(facts["seed"])]]
    rows += [["Data", f"{source}, with sha256 `{digest}`"] for source, digest in facts["data_sha256"].items()]
    rows.append(["Versions", ", ".join(f"{name} {version}" for name, version in facts["versions"].items())])
    yield Table(
        "`provenance.json`, beside this page, also has the whole resolved configuration.", ["What", "Value"], rows
    )
