"""Tells what kind of file a drawing is, and names the kinds that are not read."""

import re
from typing import NamedTuple

from ..._common import InputError
from ..formats import HDF5_SIGNATURE
from ._stl_file import binary_size

_FROM_CAD = "save a section as DXF or the solid as STL, from a CAD program such as FreeCAD"
_FROM_MESH = "save the mesh as STL"
_FROM_PICTURE = "save the outline as DXF at full scale, or write the part as TOML"


class _Foreign(NamedTuple):
    name: str
    suffixes: str
    advice: str
    beginning: bytes = rb"(?!)"


_FOREIGN = (
    _Foreign("a STEP file", ".step .stp .stpz .p21", _FROM_CAD, rb"\s*ISO-10303-21"),
    _Foreign("an IGES file", ".iges .igs", _FROM_CAD, rb"[ -~]{72}S[ 0]{6}1\s"),
    _Foreign("a DWG file", ".dwg .dwt", _FROM_CAD, rb"AC10\d\d"),
    _Foreign("a Parasolid file", ".x_t .x_b", _FROM_CAD, rb"\*\*ABCDEFGHIJ"),
    _Foreign("an ACIS file", ".sat .sab", _FROM_CAD),
    _Foreign("a SolidWorks file", ".sldprt .sldasm .slddrw", _FROM_CAD),
    _Foreign("an Inventor file", ".ipt .iam .idw", _FROM_CAD),
    _Foreign("a CATIA file", ".catpart .catproduct .catdrawing", _FROM_CAD),
    _Foreign("a Fusion file", ".f3d .f3z", _FROM_CAD),
    _Foreign("a FreeCAD file", ".fcstd .brep", _FROM_CAD),
    _Foreign("a Rhino file", ".3dm", _FROM_CAD),
    _Foreign("a CAD program's own file", ".prt .par .asm .jt .skp .dgn .dwf .scad", _FROM_CAD),
    _Foreign("a 3MF file", ".3mf", _FROM_MESH),
    _Foreign("an OBJ file", ".obj", _FROM_MESH),
    _Foreign("a PLY file", ".ply", _FROM_MESH, rb"ply\s+format"),
    _Foreign("a glTF file", ".gltf .glb", _FROM_MESH, rb"glTF"),
    _Foreign("a mesh file", ".amf .off .wrl .dae .fbx", _FROM_MESH),
    _Foreign("an SVG file", ".svg", _FROM_PICTURE, rb"(?s)\s*(<\?xml.*)?<svg"),
    _Foreign("a PDF file", ".pdf", _FROM_PICTURE, rb"%PDF-"),
    _Foreign("a picture", ".png .jpg .jpeg .tif .tiff .bmp", _FROM_PICTURE, rb"\x89PNG|\xff\xd8"),
    _Foreign("a NumPy file", ".npz .npy", "give the part's drawing, not its scan"),
    _Foreign("an archive", ".zip .gz .7z", "unpack it first", rb"PK\x03\x04|\x1f\x8b"),
)


def kind_of(data: bytes, suffix: str) -> str:
    """DXF, STL, HDF5 or TOML. What the file plainly is outweighs what its name says."""
    if not data.strip():
        raise InputError("the file is empty")
    if data.startswith(HDF5_SIGNATURE):
        return "HDF5"
    if len(data) == binary_size(data):
        return "STL"
    head = data[:1000].removeprefix(b"\xef\xbb\xbf")
    named = [kind for kind in _FOREIGN if suffix in kind.suffixes.split()]
    for kind in named or [kind for kind in _FOREIGN if re.match(kind.beginning, head)]:
        raise InputError(f"this is {kind.name}, and this format is not read; {kind.advice}")
    if re.match(rb"AutoCAD Binary DXF|\s*(999\s*\n|0\s+SECTION)", head):
        return "DXF"
    if suffix != ".toml" and re.match(rb"(?i)\s*solid\s", head):
        return "STL"
    return suffix[1:].upper() if suffix in (".dxf", ".stl") else "TOML"
