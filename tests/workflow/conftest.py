import shutil

import pytest

from tests.helpers import city_project, epicore

ANALYSES = """
bootstrap: {replicates: 600}
sensitivity: {vary: [beta, gamma], of: [highest], methods: [prcc, sobol], samples: 100}
scenarios:
  slower: {beta: 0.8 * beta}
optimize:
  choose: {beds: [0, 9000]}
  minimize: [beds]
  subject_to: ["trough(spare) >= 0"]
  population: 8
  generations: 2
"""


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A project that has been through all seven stages. Its folder's name is awkward on purpose."""
    folder = city_project(tmp_path_factory.mktemp("workflow") / "São Tomé's (first) wave", ANALYSES)
    (folder / "config/config.yaml").write_text("seed: 1\nshards: {bootstrap: 300}\n")
    epicore(folder, "run", "--cores", "8")
    return folder


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy é")
