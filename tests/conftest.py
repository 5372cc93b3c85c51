import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MIXOPT_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def house_style():
    """For figures that are made one at a time."""
    from mixopt.plots.look import Look

    with Look().applied():
        yield


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    """Writes text or bytes into a table's file, and gives its path."""
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
