"""An HDF5 file reaches no other file and loads no plugin."""

import h5py
import pytest
from array_files import FIELD, write_hdf5

from mixopt.base.errors import InputError
from mixopt.inputs.fields import read_fields
from mixopt.records.evaluation import EvaluationRecord
from mixopt.runs.hdf5 import read_record

UNSAFE = {
    "a soft link": lambda g: g.update(a=h5py.SoftLink("/")),
    "an external link": lambda g: g.update(a=h5py.ExternalLink("other.h5", "/")),
    "a virtual dataset": lambda g: g.create_virtual_dataset("a", h5py.VirtualLayout((4,), "f8")),
    "external storage": lambda g: g.create_dataset("a", (4,), "f8", external=[("other.bin", 0, 32)]),
    "filter 32015": lambda g: g.create_dataset("a", (4,), "f8", compression=32015, allow_unknown_filter=True),
    "HDF5 filter 6": lambda g: g.create_dataset("a", (4,), "i4", scaleoffset=0),
}


@pytest.mark.parametrize("cause", UNSAFE)
def test_guard_refuses_files_that_reach_outside(tmp_path, cause):
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file.attrs["format_version"] = 1
        UNSAFE[cause](file.create_group("inner"))
    with pytest.raises(InputError, match=cause):
        read_record(tmp_path / "f.h5", EvaluationRecord)


def test_guard_explains_missing_truncated_and_incomplete_files(tmp_path):
    path = tmp_path / "f.h5"
    with pytest.raises(InputError, match="no such file"):
        read_record(path, EvaluationRecord)
    write_hdf5(path, {"psi": FIELD})
    with pytest.raises(InputError, match=r"not the expected.*format_version"):
        read_record(path, EvaluationRecord)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"damaged or incomplete.*truncated"):
        read_fields(path)


def test_a_soft_link_is_no_way_to_another_file(tmp_path):
    write_hdf5(tmp_path / "other.h5", {"psi": FIELD})
    write_hdf5(tmp_path / "f.h5", {"a": h5py.SoftLink("/b/psi"), "b": h5py.ExternalLink("other.h5", "/")})
    with pytest.raises(InputError, match="an external link"):
        read_fields(tmp_path / "f.h5")
