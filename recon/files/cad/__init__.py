"""Parts from TOML, DXF, STL and our own HDF5 files."""

from ._errors import OutlineError
from ._frame import Axis
from ._model import Model
from ._read import MAX_CAD_BYTES, CadOptions, model_from_bytes, read_model, read_part

__all__ = [
    "MAX_CAD_BYTES",
    "Axis",
    "CadOptions",
    "Model",
    "OutlineError",
    "model_from_bytes",
    "read_model",
    "read_part",
]
