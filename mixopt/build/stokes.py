"""Solves for the Stokes flow of each drive that a config lists, and says what was done."""

from typing import Any

import numpy as np

from mixopt.base import InputError, blaming, percent
from mixopt.base.formula import parse_formula
from mixopt.bases.drives import LARGE_ACROSS, Sliding, Tracks
from mixopt.bases.fitted import FittedModes
from mixopt.bases.spline_space import SplineSpace
from mixopt.bases.stokes import cells_for, default_taper, solve_stokes
from mixopt.config import BasisConfig
from mixopt.domains import Domain

Entry = dict[str, Any]

_LARGE_ERROR = 0.02
_LARGE_TAPERED = 0.25


def solve_drives(config: BasisConfig, domain: Domain) -> FittedModes:
    if not domain.walls:
        raise InputError("basis: a torus has no walls to drive a Stokes flow. Use domain=channel, or basis=fourier.")
    if not config.drives:
        raise InputError("basis.drives: is not set. Give each mode a name, as in {lid: {wall: top, velocity: [1, 0]}}.")
    tracks = Tracks(domain)
    drives = [_sliding(f"basis.drives.{name}", entries, tracks) for name, entries in config.drives.items()]
    space = SplineSpace.over(domain, config.cells or cells_for(domain))
    scale = domain.scale
    if config.taper and config.taper < 2 * space.spacing * scale:
        raise InputError(
            f"basis.taper: {config.taper:g} is under two cells, which are {space.spacing * scale:.3g} wide. "
            "Widen it, or raise basis.cells."
        )
    if config.taper and config.taper > scale / 2:
        raise InputError(f"basis.taper: {config.taper:g} is over half of the domain, which is {scale:g} across.")
    given = config.taper and config.taper / scale
    taper = given or default_taper(space)
    with blaming("basis.cells"):
        flows = solve_stokes(space, drives, given)

    parts = []
    warnings = []
    for mode, (name, drive) in enumerate(zip(config.drives, drives, strict=True)):
        error = flows.errors[mode]
        tapered = _tapered_share(drive, taper)
        part = f"{name} slides at up to {drive.top_speed:.4g}"
        if tapered:
            part += f", tapered over {taper * domain.scale:.3g} at jumps and corners"
        part += f", with velocities within {percent(error)} of that"
        if flows.clearances[mode]:
            part += f" beyond {flows.clearances[mode] * domain.scale:.2g} from any jump or corner"
        parts.append(part)
        if error > _LARGE_ERROR:
            warnings.append(
                f"The flow of the drive {name} may be off by {percent(error)} of its wall speed near "
                f"{domain.describe(flows.places[:, mode])}. Raise basis.cells, or widen what is narrow there."
            )
        if drive.across > LARGE_ACROSS:
            warnings.append(
                f"The velocity of the drive {name} points partly across its wall. Only the part along it is taken."
            )
        if tapered > _LARGE_TAPERED:
            warnings.append(
                f"The taper changes {percent(tapered)} of the motion of the drive {name}, whose patches or sides are "
                "short. Lower basis.taper, and raise basis.cells to match."
            )
    return FittedModes(
        coefficients=flows.splines.T.reshape(-1, *space.shape),
        misfit=flows.errors,
        names=list(config.drives),
        descriptions=[", and ".join(map(_described, entries)) for entries in config.drives.values()],
        readings=["the drives, as Stokes flows on {} × {} cells: {}.".format(*space.cells, "; ".join(parts))],
        warnings=warnings,
    )


def _sliding(key: str, entries: tuple[Entry, ...], tracks: Tracks) -> Sliding:
    motions = []
    for index, entry in enumerate(entries):
        with blaming(f"{key}[{index}]" if len(entries) > 1 else key):
            texts = entry["velocity"] if "velocity" in entry else [entry["spin"]]
            motions.append(tracks.sliding(entry["wall"], [parse_formula(text, "xy") for text in texts]))
    drive = sum(motions[1:], motions[0])
    if drive.top_speed <= max(1e-9 * max(motion.top_speed for motion in motions), 1e-60):
        walls = " and ".join(dict.fromkeys(entry["wall"] for entry in entries))
        raise InputError(
            f"{key}: moves nothing, since its speed is 0 all along {walls}. In a formula, x and y are in the "
            "domain's own units."
        )
    return drive


def _tapered_share(drive: Sliding, taper: float) -> float:
    """How much the taper changes, as a share of ∮|speed|."""
    changed = 0.0
    whole = 0.0
    for track, speeds in drive.speeds.items():
        changed += track.rule.weights @ np.abs(track.tapered(speeds, taper) - speeds)
        whole += track.rule.weights @ np.abs(speeds)
    return changed / whole


def _described(entry: Entry) -> str:
    if "spin" in entry:
        return f"{entry['wall']} spins at {entry['spin']}"
    return "{} slides at ({}, {})".format(entry["wall"], *entry["velocity"])
