"""Fields on triangles as a VTU file, for ParaView."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np

from femrel.arrays import Floats, Ints


def vtu_bytes(points: Floats, triangles: Ints, point_fields: Mapping[str, Floats]) -> bytes:
    """Return the file's content, with the (points, 2) placed at Z = 0."""
    in_space = np.column_stack([points, np.zeros(len(points))])
    mesh = meshio.Mesh(in_space, [("triangle", triangles)], point_data=dict(point_fields))
    with TemporaryDirectory() as folder:  # meshio writes only to a named file
        path = Path(folder, "fields.vtu")
        meshio.vtu.write(path, mesh)
        return path.read_bytes()
