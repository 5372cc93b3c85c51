"""Text files and tables read as their writers meant them, or say why not."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mixopt.base.errors import InputError
from mixopt.base.text import read_text
from mixopt.inputs.tables import read_table

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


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
    assert table.labels == (None if header is None else tuple(map(str.upper, names)))
    np.testing.assert_array_equal(table.values, values)


@pytest.mark.parametrize(
    ("head", "labels", "units"),
    [
        ("Zeit,Pump A,Pump B\ns,V,mV\n", ("Zeit", "Pump A", "Pump B"), ("s", "V", "mV")),
        ("when [ms] Left (m s-1) right\n", ("when", "Left", "right"), ("ms", "m s-1", "")),
        ("t U1 U2\n(s) (V) (V)\n", ("t", "U1", "U2"), ("s", "V", "V")),
        ("alpha beta gamma\n", ("alpha", "beta", "gamma"), ("", "", "")),
        ("My stirring control\n", None, ("", "", "")),
    ],
)
def test_a_header_keeps_its_spelling_and_its_units(write, head, labels, units):
    table = read_table(write(head + ("1,2,3\n" if "," in head else "1 2 3\n")))
    assert (table.labels, table.units, table.values.tolist()) == (labels, units, [[1, 2, 3]])


def test_fortran_numbers_may_lose_their_letter_and_touch(write):
    table = read_table(write(" 1.0D-5 1.2345-100 0.5+101\n-0.1000E+01-0.2500-100-3.0000\n"))
    assert table.values.tolist() == [[1e-5, 1.2345e-100, 0.5e101], [-1, -0.25e-100, -3]]


def test_a_number_in_a_title_does_not_decide_the_delimiter(write):
    table = read_table(write("Pump test, day 2\nTime\tLeft pump\tComment\n0\t1.5\tstart\n0.5\t1\t\n1\t4\t"))
    assert table.values.tolist() == [[0, 1.5], [0.5, 1], [1, 4]]


def test_a_dated_title_with_a_word_for_each_column_is_no_header(write):
    table = read_table(write("Exported 2024-03-01 12:00\n1 2 3\n"))
    assert (table.labels, table.values.tolist()) == (None, [[1, 2, 3]])


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("x [m] y [m] Vector type [-]", ("x", "y", "Vector type")),
        ("x y Vector type", ("x", "y", "Vector type")),
        ("Time (s) left pump (V) right pump (V)", ("Time", "left pump", "right pump")),
        ("t Pump A Pump B", ("t", "Pump A", "Pump B")),
    ],
)
def test_labels_may_hold_the_spaces_that_separate_them(write, header, labels):
    assert read_table(write(f"A title\n{header}\n1 2 3\n")).labels == labels


@pytest.mark.parametrize("heading", ["[Faces]", "[Lines],,", "\nElements", "*ELEMENT"])
def test_a_later_section_is_left_out_with_a_note(write, heading):
    table = read_table(write(f"[Data]\nx,y,c\n1,2,3\n4,5,6\n{heading}\n0,1,2,3\n1,2,3,4\n2,3,4,5\n"))
    assert table.values.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert "is not read" in table.notes[0]


def test_a_second_table_is_not_dropped(write):
    with pytest.raises(InputError, match=r"line 7: .* second table"):
        read_table(write("[Name]\nPlane\n[Data]\nx,y\n1,2\n3,4\n" * 2))


def test_words_and_dates_are_left_out_but_a_mask_and_a_typo_are_not(write):
    text = "zone,x,y,day,valid,seen\nleft inlet,1,2,2024-03-01,True,on\nwall,3,4,1 Mar 2024,False,off\n"
    table = read_table(write(text))
    assert (table.values.tolist(), table.words) == ([[1, 2, 1], [3, 4, 0]], ("zone", "day", "seen"))
    with pytest.raises(InputError, match="line 3: 'l' is not a number"):
        read_table(write("x,y\n1,2\n3,l\n4,5\n"))
