"""Reads the pictures that Rugose and Blender write as OpenEXR."""

from pathlib import Path

import numpy as np
import OpenEXR
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def read_exr(path: Path) -> Floats:
    """As rows, columns and channels."""
    channels = OpenEXR.File(str(path)).channels()
    return np.array(next(iter(channels.values())).pixels, dtype=np.float64)
