"""Runs one job. This is what each script under `scripts/` calls."""

import json
import resource
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from epicore.data.audit import UnavailableError
from epicore.errors import EpicoreError
from epicore.files import replacing
from epicore.results import Output
from epicore.stages.context import Context, Skipped
from epicore.workflow.fingerprint import versions
from epicore.workflow.job import ERROR_MARK

Stage = Callable[[Context, Output], None]


def run_job(stage: Stage) -> None:
    """The job's file is the script's one argument."""
    job = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    started, problem, details = time.perf_counter(), "", ""
    try:
        execute(stage, job)
    except EpicoreError as error:
        problem = str(error)
    except OSError as error:
        problem = (
            f"{error.strerror or error}: {error.filename or job['folder']}. Mend that, and run the same command again"
        )
    except Exception as error:
        problem, details = (
            f"a fault in epicore itself: {error!r}. The details are in {job['log']}",
            traceback.format_exc(),
        )

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    message = f"{ERROR_MARK}{job['folder'].removeprefix('results/')}: {problem}\n" if problem else ""
    print(message, end="", file=sys.stderr)
    try:
        Path(job["log"]).write_text(
            f"{message}{details}seconds: {time.perf_counter() - started:.2f}\npeak MB: {peak:.0f}\n", encoding="utf-8"
        )
    finally:
        sys.exit(1 if problem else 0)  # A log that cannot be written changes nothing.


def execute(stage: Stage, job: dict[str, Any]) -> None:
    with replacing(Path(job["folder"])) as scratch:
        scratch.mkdir()
        out, status, message = Output(scratch), "done", ""
        try:
            stage(Context(job["settings"], job["inputs"]), out)
        except Skipped as skipped:
            status, message = skipped.status, str(skipped)
        except UnavailableError as error:
            status, message = "no_data", str(error)
        except EpicoreError as error:
            if not job["may_fail"]:
                raise
            status, message = "failed", str(error)
        for name, header in job["headers"].items():
            if not (path := scratch / f"{name}.csv").exists():
                path.write_text(f"{header}\n", encoding="utf-8")
        out.record |= {"settings": job["settings"], "versions": versions(with_report=job["is_for_report"])}
        out.seal(job["digest"], status, message, job["elsewhere"])
