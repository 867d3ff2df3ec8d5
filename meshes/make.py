"""Makes the meshes in this folder again. The .geo files need Gmsh: pip install -e ".[gmsh]"."""

from dataclasses import replace
from pathlib import Path

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.accelerometer.plane_mesh import as_plane_mesh
from femrel.files.gmsh.writing import write_mesh

FOLDER = Path(__file__).parent
# The non-BISR module of Xiong, Wu and Jone.
MODULE = Accelerometer(
    beam_width_um=3.2,
    beam_length_um=310,
    mass_width_um=100,
    mass_length_um=534,
    finger_width_um=4,
    finger_length_um=160,
    fingers=48,
    thickness_um=2,
)


def main() -> None:
    write_mesh(as_plane_mesh(MODULE), FOLDER / "module.msh")
    write_mesh(as_plane_mesh(replace(MODULE, fold_gap_um=6)), FOLDER / "module_folded.msh")

    import gmsh

    for source in sorted(FOLDER.glob("*.geo")):
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Verbosity", 2)
        gmsh.open(str(source))
        gmsh.model.mesh.generate(2)
        gmsh.write(str(source.with_suffix(".msh")))
        gmsh.finalize()


if __name__ == "__main__":
    main()
