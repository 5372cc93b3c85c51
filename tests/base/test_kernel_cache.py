"""Cached code is used only if it was compiled from this source for this processor."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

SOURCE = "from mixopt.base.jit import kernel\n\n@kernel\ndef scaled(x):\n    return {} * x\n"


@pytest.fixture
def call(monkeypatch):
    """Imports a kernel afresh. Gives its value at 2, and whether that came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setenv("MIXOPT_CACHE_DIR", str(Path("cache").resolve()))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("toy.py").write_text(SOURCE.format(3))

    def run():
        spec = importlib.util.spec_from_file_location("toy", Path("toy.py").resolve())
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "toy", module)
        spec.loader.exec_module(module)
        return module.scaled(2.0), bool(module.scaled.stats.cache_hits)

    return run


def test_an_outdated_kernel_is_compiled_again(call):
    assert [call(), call()] == [(6, False), (6, True)]
    Path("toy.py").write_text(SOURCE.format(4.0))
    assert call() == (8, False)
    assert not numba.config.CACHE_DIR  # the user's own functions stay where they were


def test_code_for_another_processor_is_never_loaded(call, monkeypatch):
    call()
    with monkeypatch.context() as patch:
        patch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
        assert call() == (6, False)
    assert call() == (6, True)
    assert len(list(Path("cache").rglob("*.nbi"))) == 2


def run_with_cache(folder):
    """Whether the kernel came from the cache. The mode sin(πx) sin(πy) has the peak speed π."""
    code = (
        "import mixopt; flow = mixopt.load_problem('basis.count=1').flow; print(round(flow.survey.speeds[0], 6)); "
        "print(len(flow.kernels('sampling').sample_fields.args[0].stats.cache_hits))"
    )
    environment = {**os.environ, "MIXOPT_CACHE_DIR": str(folder)}
    speed, hits = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()
    assert speed == "3.141593"
    return hits == "1"


@pytest.mark.slow
def test_a_second_process_compiles_nothing_for_a_basis(tmp_path):
    assert [run_with_cache(tmp_path / "cache") for _ in range(2)] == [False, True]


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_costs_only_the_compilation(tmp_path):
    (tmp_path / "file").touch(0o755)
    assert not run_with_cache(tmp_path / "file" / "cache")
