"""Gives each format to its own reader in VTK, which is never left to choose one by a file's name."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pyvista
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkIOGeometry import vtkOpenFOAMReader
from vtkmodules.vtkIOHDF import vtkHDFReader
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

from mixopt.inputs.contents import require_size
from mixopt.inputs.meshes import format_of, head_of
from mixopt.inputs.meshes.arrays import Part
from mixopt.inputs.meshes.xdmf import read_xdmf

_READERS = {
    "legacy VTK": vtkDataSetReader,
    "VTK XML": vtkXMLGenericDataObjectReader,
    "VTKHDF": vtkHDFReader,
    "OpenFOAM": vtkOpenFOAMReader,
}


def read_parts(path: Path, time: float | None = None) -> Iterator[Part]:
    """Every block, at every time. `time` is that which a list of files gives to this one."""
    head = head_of(path)
    kind = format_of(path, head)
    if kind == "XDMF":
        yield from read_xdmf(path)
    elif re.search(rb"<VTKFile[^>]*type=.(Collection|vtkMultiBlock)", head):
        # pyvista would open whatever a .pvd lists, with any of its readers.
        for entry in ElementTree.parse(path).iterfind(".//DataSet[@file]"):
            step = entry.get("timestep")
            yield from read_parts((path.parent / entry.attrib["file"]).resolve(), float(step) if step else time)
    elif kind:
        yield from _read(path, kind, time)
    else:
        raise ValueError(f"{path.name} is no mesh")


def _read(path: Path, kind: str, time: float | None) -> Iterator[Part]:
    # VTK raises nothing. It prints its errors, and returns what it has.
    log = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(log)
    reader: Any = _READERS[kind]()
    reader.SetFileName(path / "case.foam" if path.is_dir() else path)
    if kind == "legacy VTK":
        text = path.read_bytes()
        if b"\nBINARY" not in text[:512].upper():
            # Unless a line break follows the last number, VTK fills a truncated array with zeros.
            reader.SetInputString(text.lstrip() + b"\n")
            reader.ReadFromInputStringOn()
        reader.ReadAllScalarsOn()
        reader.ReadAllColorScalarsOn()
        reader.ReadAllVectorsOn()
        reader.ReadAllFieldsOn()
    if kind == "OpenFOAM":
        reader.CreateCellToPointOff()  # the values that the solver computed are those of the cells
    reader.UpdateInformation()
    declared = reader.GetOutputInformation(0)
    extent = declared.Get(Pipeline.WHOLE_EXTENT()) or ()
    require_size(math.prod(last - first + 1 for first, last in zip(extent[::2], extent[1::2], strict=True)))
    steps = declared.Get(Pipeline.TIME_STEPS()) or [0]
    is_series = kind == "VTKHDF" and declared.Has(Pipeline.TIME_STEPS())
    for step in steps if is_series else steps[-1:]:
        reader.UpdateTimeStep(step)
        if re.search("ERROR|Error reading", log.GetOutput()):
            raise ValueError(re.sub(r".*, line \d+\n(\w+ \(\w+\): )?", "", log.GetOutput()).strip().splitlines()[0])
        blocks = pyvista.MultiBlock([reader.GetOutputDataObject(0)]).copy()
        for mesh in blocks.recursive_iterator(skip_none=True):
            yield step if is_series else time, mesh
