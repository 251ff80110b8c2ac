"""One unit of work. Its digest covers its settings, the code, and the digests of the jobs before it."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from epicore.files import canonical_json, sha256_of_text, write_whole
from epicore.results import RECORD
from epicore.workflow.fingerprint import code_fingerprint

JOB_FILES = Path(".snakemake/epicore/jobs")
ERROR_MARK = "error: "  # Begins the log of a job that failed.


@dataclass
class Job:
    stage: str
    folder: str
    settings: dict[str, Any]
    inputs: dict[str, "Job"] = field(default_factory=dict)
    study: str = ""
    may_fail: bool = False  # A failure is then recorded and reported, and the workflow goes on.
    headers: dict[str, str] = field(default_factory=dict)
    elsewhere: tuple[str, ...] = ()  # Files that it writes outside its folder, as paths from there.

    @property
    def record(self) -> str:
        return f"{self.folder}/{RECORD}"

    @property
    def log(self) -> str:
        return log_of(self.folder)

    @property
    def is_for_report(self) -> bool:
        return self.stage in ("page", "report")

    @cached_property
    def digest(self) -> str:
        earlier = {key: job.digest for key, job in self.inputs.items()}
        code = code_fingerprint(with_report=self.is_for_report)
        return sha256_of_text(canonical_json([self.stage, self.folder, self.settings, self.may_fail, earlier, code]))

    def is_current(self) -> bool:
        """Whether its folder holds the whole result of exactly this job."""
        try:
            record = json.loads(Path(self.record).read_text(encoding="utf-8"))
            return record["job"] == self.digest and all(Path(self.folder, name).exists() for name in record["files"])
        except (OSError, ValueError, KeyError):
            return False

    def file(self) -> str:
        """The job as a file for its script. The name holds the digest, so Snakemake sees any change."""
        path = JOB_FILES / f"{self.digest}.json"
        if not path.exists():
            keys = ("folder", "settings", "study", "may_fail", "headers", "elsewhere", "digest", "log", "is_for_report")
            inputs = {key: job.folder for key, job in self.inputs.items()}
            write_whole(path, canonical_json({key: getattr(self, key) for key in keys} | {"inputs": inputs}))
        return path.as_posix()


def log_of(folder: str) -> str:
    return f"results/_logs/{folder.removeprefix('results/')}.log"
