"""Text files, tables and control tables read as their writers meant them, or say why not."""

import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mixopt.inputs.control_table import read_control_table
from mixopt.inputs.tables import read_table
from mixopt.inputs.text import read_text
from mixopt.model.errors import InputError

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
BODY = "0,1.5,-2\n0.5,1e-5,3\n2,4,5\n"


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_text_is_the_same_in_every_encoding(write, encoding):
    assert read_text(write("µ: 1\r\né\r€\n".encode(encoding)), 100) == "µ: 1\né\n€\n"


def test_unusable_files_are_explained(write, tmp_path):
    cases = {tmp_path / "none": "no such file", tmp_path: "folder", write(b"PK\x03\x04"): "binary"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        cases[tmp_path / "pipe"] = "a pipe or"
    for path, cause in cases.items():
        with pytest.raises(InputError, match=cause):
            read_text(path, 10)
    with pytest.raises(InputError, match="11 bytes"):
        read_text(write("x" * 11), 10)


@SEEDED
@given(
    values=arrays(float, st.tuples(st.integers(1, 5), st.integers(2, 4)), elements=st.floats()),
    delimiter=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    flags=st.tuples(*[st.booleans()] * 4),
    title=st.sampled_from(["", "My stirring control", "# made today, by me", "Exported 2024-03-01 12:00"]),
    header=st.sampled_from([None, "", "# "]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(ENCODINGS),
)
def test_any_dialect_reads_back_exactly(write, values, delimiter, flags, title, header, newline, encoding):
    quoted, comma, trailing, unit = flags
    mark = "," if comma and (quoted or "," not in delimiter) else "."
    names = tuple(f"u{j + 1}" for j in range(values.shape[1]))

    def row(cells):
        return delimiter.join(f'"{cell}"' if quoted else cell for cell in cells) + delimiter * trailing

    lines = [title] + ([] if header is None else [header + row(n.upper() + " [m/s]" * unit for n in names)])
    lines += [row(f"{value:.16e}".replace(".", mark) for value in numbers) for numbers in values]
    table = read_table(write(newline.join(lines).encode(encoding)))
    assert table.names == (None if header is None else names)
    np.testing.assert_array_equal(table.values, values)


@settings(SEEDED, max_examples=400)
@given(
    st.binary()
    | st.text()
    | st.lists(st.sampled_from([*"01\n\n,;\t .-#\"'e(ı", "t", "u1", "nan", "t,u1\n", "1,2\n"])).map("".join)
)
def test_any_content_gives_a_control_or_an_input_error(write, content):
    with suppress(InputError):
        assert np.isfinite(read_control_table(write(content), 2)[1]).all()


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        "t,u1,u2\n" + BODY,
        "# t u1 u2\n" + BODY,
        "Run 3,,\n,,\nTime (s),U_1,u 2\ns,m/s,m/s\n# first\n" + BODY + ",,\n",
        "sep=;\nU2;T;u1;;\n−2;0;1,5;;\n3;0,5;1D-5\n5;2;4;\n",
        ",t,u1,u2\n0,0,1.5,-2\n1,0.5,1e-5,3\n2,2,4,5\n",
        "```csv\nt,u1,u2\n" + BODY + "```\n",
        "t;u1;u2;Notes\n0;1,5;-2\n0,5;1e-5;3;Checked, twice.\n2;4;5;\n",
        "2D stirring control\n 0\t1.5  -2 # start\n .5 1d-5 +3\n 2. 4 5\n",
    ],
)
def test_control_tables_as_people_write_them(write, text):
    times, amplitudes = read_control_table(write(text), 2)
    assert times.tolist() == [0, 0.5, 2]
    assert amplitudes.tolist() == [[1.5, -2], [1e-5, 3], [4, 5]]


@pytest.mark.parametrize(
    ("text", "modes", "times", "amplitudes"),
    [
        ("u2,u1\n1,2\n3,4\n", 3, None, [[2, 1], [4, 3]]),
        ("1,2\n3,4\n5,6\n", 2, None, [[1, 2], [3, 4], [5, 6]]),
        ("0,2\n3,4\n5,6\n", 4, [0, 3, 5], [[2], [4], [6]]),
        ("Run 3\nt,u1\n0,2\n", 1, [0], [[2]]),
        ("u1\n0.5\n", 1, None, [[0.5]]),
    ],
)
def test_time_and_later_modes_may_be_left_out(write, text, modes, times, amplitudes):
    found = read_control_table(write(text), modes)
    assert (found[0] if found[0] is None else found[0].tolist()) == times
    assert found[1].tolist() == amplitudes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("O.1,1,2\n" + BODY, "line 1: 'O.1' is not a number"),
        ("-1 1.5x 2\n0 1 2\n1 1 2\n", "line 1: '1.5x'"),
        ("t,u1,u2\nn/a,n/a,n/a\n" + BODY, "line 2: 'n/a'"),
        (BODY + "#DIV/0!,1,2\n", "line 4: '#DIV/0!'"),
        (BODY + "3,1_0,2\n", "line 4: '1_0'"),
        ("t=0 1 2\n1 1 2\n2 1 2\n", "line 1: 't=0'"),
        ("-1,1\n" + BODY, "line 1: found 2 cells"),
        (BODY + "3,1\n", "line 4: found 2 cells"),
        ("t,u1\n0,0,1,5\n0,5,2,5\n", "line 2: found 4 cells.*decimal commas"),
        ("u1\n0,5\n1,5\n", "line 2: '0,5' is ambiguous"),
        ("t;u1\n0.5;1,234\n", "line 2: the comma in '1,234' is ambiguous"),
        ('t,u1\n0,"1,234"\n', "line 2: .*thousands"),
        ("t,u1\n0,1\n\n1,nan\n", "line 4: column u1 is nan"),
        ("t,u1\n0,\n1,2\n", "line 2: column u1 is empty"),
        ("t,u1\n0,1\n0,2\n", "line 3: the time 0.0 is not after"),
        ("t,u2\n0,1\n", "line 1: .* no u1"),
        ("t,u1,U_1\n0,1,2\n", "u1 appears twice"),
        ("t,u1,speed\n0,1,2\n", "'speed' is unknown"),
        ("u1,u2,u3\n0,1,2\n", "3 amplitude columns"),
        ("0,1\n1,1\n2,1\n", "could be t or u1"),
        ("1\n2\n", "1 columns with no header"),
        ("t,u1\n", "no row of numbers"),
        ("", "no rows of numbers"),
    ],
)
def test_damaged_or_ambiguous_tables_name_the_line_and_cause(write, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_control_table(write(text), 2)
