"""Each study's page, and the report's entry page."""

from epicore.files import write_whole
from epicore.report.overview import write_overview
from epicore.report.study_page import write_study_page
from epicore.report.view import StudyView
from epicore.results import Output, as_json
from epicore.stages.context import Context


def page(context: Context, out: Output) -> None:
    view = StudyView(context.settings, context.all_stored())
    write_whole(out.folder.parent / "provenance.json", as_json(view.provenance()))
    write_whole(out.folder.parent / "report.html", write_study_page(view, out))


def report(context: Context, out: Output) -> None:
    for path, html in write_overview(context.settings, context.all_stored(), out).items():
        write_whole(out.folder.parent / path, html)
