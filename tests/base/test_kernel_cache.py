"""Cached code is used only if it is whole, and was compiled from this source for this processor."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mixopt.base.cache import read_entry, write_entry

SOURCE = "from mixopt.base.jit import kernel\n\n@kernel\ndef scaled(x):\n    return {} * x\n"


def zero_the_middle(data):
    start = len(data) // 4
    return data[:start] + bytes(len(data[start : start + 4096])) + data[start + 4096 :]


DAMAGE = zero_the_middle, lambda data: bytes(64) + data[64:], lambda data: b""


@pytest.fixture
def call(monkeypatch):
    """Imports a kernel afresh. Gives its value at 2, and whether that came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("toy.py").write_text(SOURCE.format(3))

    def run():
        spec = importlib.util.spec_from_file_location("toy", Path("toy.py").resolve())
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "toy", module)
        spec.loader.exec_module(module)
        return module.scaled(2.0), bool(module.scaled.stats.cache_hits)

    return run


def test_an_entry_is_refused_after_any_flipped_bit_or_under_another_name():
    path = Path("entry")
    write_entry(path, b"two\nlines")
    assert read_entry(path) == b"two\nlines"
    assert read_entry(Path(shutil.copy(path, "other"))) is None
    data = path.read_bytes()
    for bit in range(8 * len(data)):
        path.write_bytes((int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)))
        assert read_entry(path) is None


def test_a_damaged_or_outdated_kernel_is_compiled_again(call):
    assert [call(), call()] == [(6, False), (6, True)]
    (entry,) = Path().rglob("*.nb?")
    for damage in DAMAGE:
        entry.write_bytes(damage(entry.read_bytes()))
        assert [call(), call()] == [(6, False), (6, True)]
    Path("toy.py").write_text(SOURCE.format(4))
    assert call() == (8, False)


def test_code_for_another_processor_is_never_loaded(call, monkeypatch):
    call()
    (ours,) = Path().rglob("*.nbc")
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.codegen.CPUCodegen.magic_tuple", lambda self: ("x86_64", "another", "+more"))
        assert call() == (6, False)
    (theirs,) = set(Path().rglob("*.nbc")) - {ours}
    assert call() == (6, True)
    shutil.copy(theirs, ours)
    assert call() == (6, False)


@pytest.mark.slow
def test_a_damaged_cache_of_a_basis_is_rebuilt(tmp_path):
    """The mode sin(πx) sin(πy) has the peak speed π."""
    environment = {**os.environ, "MIXOPT_CACHE_DIR": str(tmp_path / "cache")}
    code = "import mixopt; flow = mixopt.load_problem('basis.count=1').flow; print(round(flow.survey.speeds[0], 6))"
    for damage in (bytes, *DAMAGE[:2]):
        for path in filter(Path.is_file, tmp_path.rglob("*")):
            path.write_bytes(damage(path.read_bytes()))
        assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == "3.141593\n"
    assert {path.suffix for path in tmp_path.rglob("*.*")} == {".py", ".nbc"}
