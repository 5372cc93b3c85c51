"""A comparison as text: for the terminal, as Markdown, and as CSV."""

import re
from pathlib import Path

from mixopt.base import UNKNOWN, length_text, number, percent, printable, setting, shorten
from mixopt.reports.comparison import DISSIPATION, Comparison, Row
from mixopt.reports.csv_text import rows_to_csv
from mixopt.reports.sweep import Sweep
from mixopt.runs.writing import make_folder, write_text

_MARKUP = re.compile(r"[\\`*|<>\[\]$&~]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {"±": r"$\pm$", "≤": r"$\le$", "≥": r"$\ge$", "‖": r"$\|$", "<": "$<$", ">": "$>$", "|": "$|$"}
    | {"[": "{[}", "*": "{*}"}  # which would be options of the line break before them
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "…": r"\dots{}", UNKNOWN: "--"}
)
_COLUMNS = 100
_FOR_NAMES = 24
_FOR_LABELS = 56
_GAP = 2
_RESULTS = {
    "time": ("mixed at", "variance"),
    "mixnorm": ("mix-norm", "error", "worst gain", "worst jitter"),
    "length": ("length", "growth"),
}


def cells(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """The header and rows as short text: which run, its results, and then its cost. Empty columns are left out."""
    labels = ["run", *comparison.shown_keys]
    rows = [_row_cells(row, comparison.shown_keys) for row in comparison.rows]
    aims = "least", "multiplier", "steady variance", "own cost", "finer grid", *_RESULTS[comparison.leads_with]
    results = *aims, *_RESULTS["mixnorm"], "status", *rows[0]
    header = [
        name
        for name in dict.fromkeys([*labels, *results])
        if name in labels or not {row[name] for row in rows} <= {UNKNOWN, "finished"}
    ]
    return [printable(name) for name in header], [[row[name] for name in header] for row in rows]


def _row_cells(row: Row, keys: list[str]) -> dict[str, str]:
    is_refused = row["iterations"] is None
    time = row.get("length_to_mixed") or row["time_to_mixed"]
    place = "z = " if row.get("length_to_mixed") else ""
    at_most = row["mixnorm_at_most"]
    return {
        "run": printable(row["run"]),
        **{key: UNKNOWN if is_refused and row[key] is None else setting(row[key]) for key in keys},
        "status": setting(row["status"]),
        "least": f"{row['goal_minimize']} {number(row['goal_least'])}" if row["goal_met"] else UNKNOWN,
        "multiplier": number(row.get("floquet_multiplier")),
        "steady variance": number(row.get("steady_variance")),
        "own cost": number(row["cost"]),
        "finer grid": number(row["cost_on_finer_grid"]),
        "mix-norm": number(row["mixnorm_final"]) if at_most is None else f"≤ {number(at_most, 2)}",
        "error": percent(row["mixnorm_error"]),
        "worst gain": number(row["gain_worst"], 3),
        "worst jitter": number(row["jitter_worst"], 3),
        "decay": number(row["mixnorm_rate"], 3),
        "mixed at": UNKNOWN if time is None else f"{place}{number(time)} ± {percent(row['time_to_mixed_error'])}",
        "variance": number(row["variance_final"], 3),
        "length": length_text(row["length"], row["length_resolved"]),
        "‖u‖": _effort_cell(row, "control_norm"),
        "dissipation": _effort_cell(row, DISSIPATION),
        "‖v‖": _effort_cell(row, "energy_norm"),
        "ratio": number(row["mixnorm_ratio"], 3),
        "growth": number(row["length_rate"], 3),
        "seconds": number(row["seconds"], 2),
        "iter": number(row["iterations"]),
    }


def _effort_cell(row: Row, name: str) -> str:
    norm = row.get(name)
    return number(norm, 3) + ("*" if row["unequal_effort"] and norm is not None else "")


def to_lines(comparison: Comparison) -> tuple[list[str], list[str]]:
    """The table within 100 columns, and the names of the columns that had to be left out."""
    header, rows = cells(comparison)
    columns = [list(column) for column in zip(header, *rows, strict=True)]
    columns[0] = [shorten(name, _FOR_NAMES) for name in columns[0]]
    kept = []
    left_out = []
    used = 0
    for index, column in enumerate(columns):
        is_label = index <= len(comparison.shown_keys)
        column[0] = shorten(column[0], _FOR_NAMES)
        width = max(map(len, column))
        if used + width <= (_FOR_LABELS if is_label else _COLUMNS):
            kept.append([cell.ljust(width) for cell in (column[0], "-" * width, *column[1:])])
            used += width + _GAP
        else:
            left_out.append(header[index])
    return [(" " * _GAP).join(line).rstrip() for line in zip(*kept, strict=True)], left_out


def to_csv(comparison: Comparison) -> str:
    """Every column, at full precision."""
    return rows_to_csv(comparison.columns, (row.values() for row in comparison.rows))


def to_markdown(comparison: Comparison) -> str:
    header, rows = cells(comparison)
    table = [f"| {' | '.join(map(_escape, row))} |\n" for row in (header, ["---"] * len(header), *rows)]
    notes = "".join(f"\nNote: {_escape(note)}\n" for note in comparison.notes)
    caption = comparison.sweep.caption if comparison.sweep else ""
    return "".join(table) + notes + (f"\nFor the caption of the sweep's figure: {caption}\n" if caption else "")


def to_latex(comparison: Comparison) -> str:
    """A tabular with the rules of the package booktabs. The notes are comments."""
    header, rows = cells(comparison)
    first, *others = (" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in (header, *rows))
    lines = rf"\begin{{tabular}}{{{'l' * len(header)}}}", r"\toprule", first, r"\midrule", *others, r"\bottomrule"
    return "\n".join([*lines, r"\end{tabular}", *(f"% {note}" for note in comparison.notes), ""])


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)


def sweep_to_csv(sweep: Sweep) -> str:
    """The points of the sweep's figure."""
    header = "series", sweep.key, "runs", f"{sweep.measure}_median", "least", "most", "largest_error"
    rows = [
        (
            f"{sweep.second_key}={label}" if sweep.second_key else label,
            point.at,
            len(point.values),
            point.median,
            min(point.values),
            max(point.values),
            max(point.errors),
        )
        for label, points in (sweep.series | sweep.baselines).items()
        for point in points
    ]
    return rows_to_csv(header, rows)


def write_comparison(comparison: Comparison, folder: Path) -> list[Path]:
    make_folder(folder)
    files = {folder / "comparison.csv": to_csv(comparison), folder / "comparison.md": to_markdown(comparison)}
    if comparison.sweep:
        files[folder / "sweep.csv"] = sweep_to_csv(comparison.sweep)
    for path, text in files.items():
        write_text(path, text)
    return list(files)
