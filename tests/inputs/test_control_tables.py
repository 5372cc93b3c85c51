"""Controls are read as people, instruments and spreadsheets wrote them, or the message says why not."""

import io
import random
import re
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixopt.base.errors import InputError
from mixopt.build.named_files import read_inputs
from mixopt.config.compose import compose_config
from mixopt.inputs.control_table import read_control_table

BODY = "0,1.5,-2\n0.5,1e-5,3\n2,4,5\n"
# The control that every instrument below has recorded.
TIMES, AMPLITUDES = [0, 0.5, 1], [[1.5, -2], [0.25, 3], [4, 5]]
ROWS = "0,1.5,-2\n0.5,0.25,3\n1,4,5\n"


def read(path, modes=2, columns=None):
    table = read_control_table(path, modes, columns)
    amplitudes = np.column_stack([amplitude.values for amplitude in table.amplitudes])
    return table.time.values.tolist() if table.time else None, amplitudes.tolist()


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.binary()
    | st.text()
    | st.lists(st.sampled_from([*"01\n\n,;\t .-#\"'e(ı", "t", "u1", "nan", "t,u1\n", "1,2\n"])).map("".join)
)
def test_any_content_gives_a_control_or_an_input_error(write, content):
    with suppress(InputError):
        assert np.isfinite(read(write(content))[1]).all()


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
    times, amplitudes = read(write(text))
    assert times == [0, 0.5, 2]
    assert amplitudes == [[1.5, -2], [1e-5, 3], [4, 5]]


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
    assert read(write(text), modes) == (times, amplitudes)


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
        ("u1\n0,5\n1,5\n", "line 2: found 2 cells.*decimal commas"),
        ("t;u1\n0.5;1,234\n", "line 2: the comma in '1,234' is ambiguous"),
        ('t,u1\n0,"1,234"\n', "line 2: .*thousands"),
        ("t,u1\n0,1\n\n1,nan\n", "line 4: 'u1' is empty or not finite"),
        ("t,u1\n0,\n1,2\n", "line 2: 'u1' is empty"),
        ("t,u1\n0,1\n0,2\n", "line 3: the time 0.0 is not after"),
        ("t,u2\n0,1\n", "no u1"),
        ("t,u1,U_1\n0,1,2\n", "'U_1' appears twice"),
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


SCOPES = {
    "units row": "Time,CH1,CH2,\ns,V,V,\n" + ROWS.replace("\n", ",\n"),
    "Rigol DS1000Z": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e+00,5.0e-01,\n2,1.5,-2,\n3,.25,3,\n4,4,5,\n",
    "Rigol without X": "CH1,CH2,Start,Increment\nVolt,Volt,0,0.5\n1.5,-2\n0.25,3\n4,5\n",
    "Rigol DS1000E": "X,CH1,CH2,\nSecond,Volt,Volt,\n" + ROWS,
    "Rigol MSO5000": "Time(s),CH1V,CH2V\n" + ROWS,
    "Rigol DHO": "CH1V,CH2V,t0 =0.0e+00, tInc = 5.0e-01,\n1.5,-2,,\n0.25,3,,\n4,5,,\n",
    "Tektronix MSO": "Model,MSO2024\nFirmware Version,1.25\n\nPoint Format,Y,\nHorizontal Units,S,\n"
    "Sample Interval,0.5,\nRecord Length,3,\nVertical Units,V,V\nVertical Offset,0,0\nLabel,,\nTIME,CH1,CH2\n" + ROWS,
    "Tektronix TDS": "Record Length,3,,0,1.5,,Record Length,3,,0,-2,\n"
    "Source,CH1,,0.5,0.25,,Source,CH2,,0.5,3,\n,,,1,4,,,,,1,5,\n",
    "Keysight InfiniiVision": "x-axis,1,2\nsecond,Volt,Volt\n-500.0E-03,,\n" + ROWS + "+1.5E+00,,\n",
    "Keysight Infiniium": "Revision:,0,0\nPoints:,3,3\nXInc:,0.5,0.5\nXOrg:,0,0\nXUnits:,second,second\n"
    "YUnits:,Volt,Volt\nData:,\n" + ROWS,
    "Keysight without times": "XInc:,0.5,0.5\nXOrg:,0,0\nYUnits:,Volt,Volt\nData:,\n1.5,-2\n0.25,3\n4,5\n",
    "Siglent SDS1000X": "Record Length,Analog:3\nSample Interval,CH1:0.5\nVertical Units,CH1:V,CH2:V\n"
    "Horizontal Scale,0.1\nSource,CH1,CH2\nSecond,Value,Value\n" + ROWS,
    "Siglent without names": "Record Length,Analog:3\nSample Rate,2.0\nHorizontal Scale, 0.1\nSecond,Volt,Volt\n"
    + ROWS,
    "Siglent CML": "Record Length,3,,Source,CH1,CH2\nSample Interval,CH1:0.5,,Second,Volt,Volt\n"
    "Vertical Unit,CH1:V,,0,1.5,-2\nVertical Scale,CH1:1,,0.5,0.25,3\n,,,1,4,5\n",
    "PicoScope": "Time;Channel A;Channel B\n(s);(V);(mV)\n\n0,0;1,5;-2000,0\n0,5;0,25;3000,0\n1,0;4,0;5000,0\n",
    "Rohde & Schwarz": "in s,C1 in V,C2 in V\n" + ROWS,
}


@pytest.mark.parametrize("scope", SCOPES)
def test_oscilloscopes_give_their_samples_and_times(write, scope):
    path = write(SCOPES[scope].replace("\n", "\r\n"))
    table = read_control_table(path, 2)
    assert read(path) == (TIMES, AMPLITUDES)
    assert (table.format, table.time.unit, table.doubts) == ("an oscilloscope's file", "s", [])
    assert read(path, columns=("t", "-", "u1")) == (TIMES, [row[1:] for row in AMPLITUDES])


def labview(times, values, x_columns="One", separator="\t", mark=".", length=None, restart=False):
    """A file as NI's specification lays it out, in segments of `length` rows."""
    gap = [""] * (x_columns == "Multi")
    rows = [["LabVIEW Measurement", ""], ["Separator", "Tab" if separator == "\t" else "Comma"]]
    rows += [["Decimal_Separator", mark], ["X_Columns", x_columns], ["***End_of_Header***", ""]]

    def number(value):
        return f"{value:.6f}".replace(".", mark)

    channels, length = range(len(values[0])), length or len(times)
    for first in range(0, len(times), length):
        origin = times[first] if restart else 0
        tags = {"Y_Unit_Label": "Volts", "X_Dimension": "Time", "X0": number(times[first] - origin)}
        rows += [[""], ["Notes", "pump 2"], ["Channels", str(len(channels))]]
        for tag, value in {**tags, "Delta_X": number(times[1] - times[0])}.items():
            rows.append([tag, *[value, *gap] * len(channels)])
        rows += [["***Start_Special***"], ["7", "8"], ["***End_Special***"], ["***End_of_Header***"]]
        heads = [["X_Value"] * (k == 0 or x_columns == "Multi") for k in channels]
        rows.append([*(name for k in channels for name in [*heads[k], f"Voltage_{k}"]), "Comment"])
        for time, row in list(zip(times, values, strict=True))[first : first + length]:
            x = "" if x_columns == "No" else number(time - origin)
            cells = [cell for k in channels for cell in [x] * len(heads[k]) + [number(row[k])]]
            rows.append(cells + ["started 1"] * bool(time == times[first]))
    return "".join(separator.join(row) + "\r\n" for row in rows)


@given(
    shape=st.tuples(st.integers(2, 9), st.integers(1, 3)),
    x_columns=st.sampled_from(["One", "Multi", "No"]),
    dialect=st.sampled_from([("\t", "."), ("\t", ","), (",", ".")]),
    length=st.sampled_from([None, 2, 4]),
    restart=st.booleans(),
)
def test_labview_files_read_back_in_every_layout(write, shape, x_columns, dialect, length, restart):
    times, values = np.arange(shape[0]) / 8, np.random.default_rng(0).integers(-99, 99, shape) / 8
    path = write(labview(times, values, x_columns, *dialect, length, restart))
    assert read(path, 3) == (times.tolist(), values.tolist())
    assert bool(read_control_table(path, 3).doubts) == (restart and (length or 99) < len(times))


def test_labview_channels_at_different_rates_are_held(write):
    text = labview(TIMES, AMPLITUDES, "No").replace("Delta_X\t0.500000\t0.500000", "Delta_X\t0.5\t1")
    assert read(write(text)) == ([0, 0.5, 1, 2], [[1.5, -2], [0.25, -2], [4, 3], [4, 5]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Time", "Frequency", "function of Frequency"),
        ("0.250000", "0.2x", "line 19: .*'0.2x'"),
        ("1.000000", "l", "'l'"),
    ],
)
def test_unusable_labview_files_are_explained(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read(write(labview(TIMES, AMPLITUDES).replace(old, new)))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("elapsed_s,left,right", "s"),
        ("Time (ms),Pump A,Pump B", "ms"),
        ("t_ms,u1,u2", "ms"),
        ("t/s,u1,u2", "s"),
        ("Zeit,links,rechts\n[min],[rpm],[rpm]", "min"),
        ("Seconds,a1,a2", "Seconds"),
        ("clock [s],left,right", "s"),
    ],
)
def test_columns_may_have_other_names_and_the_time_a_unit(write, header, unit):
    path = write(f"{header}\n{ROWS}")
    table = read_control_table(path, 2)
    assert read(path) == (TIMES, AMPLITUDES)
    assert (table.time.unit, table.doubts) == (unit, [])
    assert ("order of the columns" in " ".join(table.notes)) == ("u1" not in header)


def test_a_count_of_samples_is_no_amplitude_and_fortran_writes_numbers(write):
    assert read(write("sample,time,left\n1,0,7\n2,0.5,8\n")) == ([0, 0.5], [[7], [8]])
    assert read(write(" 0.0D+00 1.5D+00-2.0D+00\n 5.0D-01 1.0-100 3.0D+00\n")) == ([0, 0.5], [[1.5, -2], [1e-100, 3]])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Time,CH2,CH1\n" + ROWS, "whatever their numbers"),
        ("t,speed (rpm),heat (K)\n" + ROWS, "units differ"),
        ("when,left,right\n" + ROWS, "'when' is taken for the time"),
        ("0.1,1\n0.2,5\n0.3,2\n", "rises like a time"),
        ("Time,CH1\n-1,1\n-0.5,2\n0,3\n1,4\n", "2 rows are not used"),
    ],
)
def test_an_assumption_is_a_warning(write, text, doubt):
    (found,) = read_control_table(write(text), 2).doubts
    assert doubt in found


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("when,left\n0,7\n1,8\n2,9\n", "t u1"),
        ("0,7\n1,8\n2,9\n", "t u1"),
        ("t,elapsed,left\n5,0,7\n6,1,8\n7,2,9\n", "- t u1"),
        ("duration,left,t\n1,7,0\n1,8,1\n1,9,2\n", "- u1 t"),
        ("heat,u1,t,state\n20 °C,7,0,on\n21 °C,8,1,\n22 °C,9,2,off\n", "- u1 t -"),
        ("time,row,left\n12:00,0,7\n12:01,1,8\n12:02,2,9\n", "- t u1"),
        ("t,a,b,c\n0,nan,7,1\n1,,8,1\n2,1,9,1\n", "t - u1 -"),
    ],
)
def test_the_key_settles_what_is_refused_without_it(write, text, columns):
    with pytest.raises(InputError):
        read(write(text))
    assert read(write(text), columns=tuple(columns.split())) == ([0, 1, 2], [[7], [8], [9]])


@pytest.mark.parametrize(
    ("columns", "message"),
    [("t u1", "3 columns .* names 2"), ("t t u1", "twice"), ("t u2 -", "no u1"), ("t a b", "'a'")],
)
def test_a_wrong_key_is_explained(write, columns, message):
    with pytest.raises(InputError, match=message):
        read(write(ROWS), columns=tuple(columns.split()))


def test_the_keys_reach_the_reader_and_times_are_converted(write):
    path = write("Time (ms),a,b\n0,1,2\n500,3,4\n")
    keys = ["guess=file", f"guess.path={path}", "guess.columns=[t,-,u1]", "units.time_name=s"]
    inputs = read_inputs(compose_config(keys))
    assert (inputs.guess_time.tolist(), inputs.guess_samples.tolist()) == ([0, 0.5], [[2], [4]])


TABLE = [["t", "u1", "u2"], *([time, *row] for time, row in zip(TIMES, AMPLITUDES, strict=True))]


def workbook(active=0, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.active = active
    book.save(file)
    return file.getvalue()


def with_sheet_changed(content, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return file.getvalue()


def test_a_workbooks_table_is_found_among_titles_and_notes(write):
    rows = [[None, "Pump test, day 2"], [], [None, "Time (ms)", "Left pump", "Right pump", "Comment"]]
    rows += [[None, *TABLE[1], "start"], *([None, *row] for row in TABLE[2:])]
    path = write(workbook(About=[["Operator", "Ann"], ["Run", 3]], Data=rows))
    table = read_control_table(path, 2)
    assert read(path) == (TIMES, AMPLITUDES)
    assert (table.format, table.time.unit, table.doubts) == ("the sheet 'Data' of a workbook", "ms", [])


def test_of_several_tables_the_open_sheet_is_read_with_a_warning(write):
    path = write(workbook(active=1, Old=[["t", "u1"], [0, 9]], New=TABLE))
    assert read(path) == (TIMES, AMPLITUDES)
    assert "'New' is read, and not 'Old'" in read_control_table(path, 2).doubts[0]


def test_a_formula_gives_its_stored_result_and_never_runs(write):
    content = workbook(Data=[*TABLE[:3], [1, "=1+1", 5]])
    with pytest.raises(InputError, match=r"line 4: .*no stored result"):
        read(write(content))
    stored = with_sheet_changed(content, lambda xml: re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>4</v>", xml))
    assert read(write(stored)) == (TIMES, AMPLITUDES)


def test_a_damaged_workbook_is_explained(write):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(write(with_sheet_changed(workbook(Data=TABLE), lambda xml: xml[:-30])))


def mutated(content, generator):
    start = generator.randrange(len(content))
    end = start + generator.choice([0, 1, 1, 5, 30, len(content)])
    return content[:start] + generator.choice([b"", b",", b"\t", b"\n", b"x", b"9e999", b'"', b"-"]) + content[end:]


def test_mutated_files_give_a_control_or_an_input_error(write):
    generator, book = random.Random(0), workbook(Data=TABLE)
    texts = [*SCOPES.values(), *(labview(TIMES, AMPLITUDES, x, length=2) for x in ("One", "Multi", "No"))]
    contents = [mutated(text.encode(), generator) for text in texts for _ in range(25)]
    contents += [mutated(book, generator) for _ in range(20)]
    contents += [with_sheet_changed(book, lambda xml: mutated(xml, generator)) for _ in range(20)]
    for content in contents:
        with suppress(InputError):
            assert np.isfinite(read(write(content))[1]).all()


@pytest.mark.parametrize(
    "content",
    [
        "t,u1,u2\n0,TRUE,FALSE\n1,false,True\n",
        "Time;left;right\n0;on;off\n1;OFF;1\n",
        "0 on off\n1 off on\n",
        "t,u1,u2,state,who\n0,1,0,on,Ann\n1,0,1,off,Bob\n",
        "when,t,left,right,alarm\n2024-03-01 12:00,0,1,0,off\n2024-03-01 12:01,1,0,1,off\n",
        "t,left,right,what\n0,1,0,the left pump starts and all is well\n1,0,1\n",
        pytest.param(workbook(Data=[["t", "u1", "u2"], [0, True, False], [1, False, True]]), id="workbook"),
    ],
)
def test_switches_are_amplitudes_and_unused_words_pass_in_silence(write, content):
    path = write(content)
    assert read(path) == ([0, 1], [[1, 0], [0, 1]])
    assert not read_control_table(path, 2).doubts


def test_words_are_named_where_a_mode_may_need_them(write):
    with pytest.raises(InputError, match="'u2' holds words"):
        read(write("t,u1,u2\n0,1,open\n1,0,shut\n"))
    (doubt,) = read_control_table(write("t,left,right\n0,1,open\n1,0,shut\n"), 2).doubts
    assert "words or dates: right" in doubt


@pytest.mark.parametrize("x_columns", ["One", "Multi", "No"])
@pytest.mark.parametrize("name", ["Time (s)", "t", ""])
def test_labviews_first_column_may_be_renamed(write, x_columns, name):
    text = labview(TIMES, AMPLITUDES, x_columns, length=2).replace("X_Value", name)
    assert read(write(text)) == (TIMES, AMPLITUDES)


def test_an_unknown_unit_is_warned_of_and_refused_if_it_must_be_converted(write):
    def warnings(header, *keys):
        path = write(f"{header}\n0,1\n0.5,2\n")
        keys = ["guess=file", f"guess.path={path}", "time.horizon=1", *keys]
        return " ".join(read_inputs(compose_config(keys)).reading_warnings)

    assert "no known unit of time" in warnings("t (ticks),u1")
    with pytest.raises(InputError, match="cannot be converted to s"):
        warnings("t (ticks),u1", "units.time_name=s")
    assert "its unit is unknown" in warnings("t (s),u1 [clicks]")
    assert not warnings("t (s),u1 [clicks]", "basis.units=[clicks]")
    assert not warnings("t [-],u1 [length^2/time]")
