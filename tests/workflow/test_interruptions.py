import os
import resource
import shutil
import signal
import subprocess
import time

import pytest

from tests.helpers import EPICORE, epicore
from tests.workflow.watching import rerun, tables


def start(project, **options):
    shutil.rmtree(project / "results", ignore_errors=True)
    command = [*EPICORE, "run", "--cores", "2"]
    return subprocess.Popen(
        command, cwd=project, start_new_session=True, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL, **options
    )


def wait_for(process, project, pattern):
    while not list(project.glob(pattern)):
        assert process.poll() is None, f"the run ended before {pattern} appeared"
        time.sleep(0.002)


def assert_whole_or_absent(project, finished):
    """Hidden scratch folders aside, every table that exists is the final one."""
    visible = {name: content for name, content in tables(project).items() if "/." not in name}
    assert visible.items() <= tables(finished).items()
    assert not (project / "results/report.html").exists()


@pytest.mark.parametrize("moment", ["results/city/.fit.*", "results/city/.figures.*/*.png"])
def test_a_killed_run_is_finished_by_the_same_command(project, finished, moment):
    process = start(project)
    wait_for(process, project, moment)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert_whole_or_absent(project, finished)
    assert "city/data" not in rerun(project, "--cores", "2")
    assert tables(project) == tables(finished)
    assert not list((project / "results").rglob("*.partial"))


def test_a_run_that_cannot_write_is_finished_by_the_same_command(project, finished):
    # A limit on file size fails a write halfway, as a full disk does.
    process = start(project, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)))
    assert process.wait() != 0
    assert any("File too large" in log.read_text() for log in (project / "results/_logs").rglob("*.log"))
    assert_whole_or_absent(project, finished)
    rerun(project, "--cores", "2")
    assert tables(project) == tables(finished)


def test_a_second_run_at_once_is_refused(project, finished):
    process = start(project)
    wait_for(process, project, "results/city/data/record.json")
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        refusal = epicore(project, "run", succeeds=False).stderr
    finally:
        os.killpg(process.pid, signal.SIGCONT)
    assert f"another run is already working in this folder (process {process.pid})" in refusal
    assert process.wait() == 0
    assert tables(project) == tables(finished)
