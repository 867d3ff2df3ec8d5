"""Draws the manual's pictures again, by running femrel as a user would. It takes a few minutes.

To draw only some of them, give their names: python docs/make_pictures.py search spares
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

FOLDER = Path(__file__).with_name("pictures")
STUDIES = Path(__file__).resolve().parents[1] / "studies"

# The commands to run in an empty folder, and the name in the manual of each file that they draw there.
PICTURES = {
    "new study.toml; run study.toml --out .": {
        "tutorial-layout": "layout",
        "tutorial-failure": "failure_probability",
    },
    "new study.toml; run study.toml --out . --set strength.specimens=30": {"bounds": "failure_probability"},
    "new chip.toml --starter layout; check chip.toml --picture chip.png": {"check": "chip"},
    "run {studies}/main.toml --out .": {
        "deflection": "deflection-1-non_bisr",
        "risk-map": "risk_map-1-non_bisr",
        "search": "search_trade_off-area_ratio",
    },
    "run {studies}/qualification.toml --out .": {
        "substrate": "deflection-1-non_bisr",
        "qualification": "qualification",
    },
    "run {studies}/stoppers.toml --out . --set search=none": {"contact-map": "contact_map-2-bare"},
    "run {studies}/soi_comb.toml --out . --set search=none": {"soi-comb": "deflection-1-comb"},
    "run {studies}/see_saw.toml --out . --set sweep=none": {"see-saw": "modes-1-see_saw"},
    "run {studies}/perforated_mass.toml --out . --set sweep=none": {"perforated-mass": "deflection-1-single"},
    "run {studies}/pulse.toml --out .": {"pulse": "stress_history", "pulse-length": "pulse_length"},
    "run {studies}/front.toml --out .": {"front": "search_trade_off-area_ratio"},
    "run {studies}/proof.toml --out .": {"proof": "proof_risk"},
    "run {studies}/life.toml --out .": {"hazard": "life_hazard"},
    "run {studies}/mission.toml --out .": {"mission": "mission", "spares": "spares-2-bwc"},
    "fit strength {studies}/data/simulated_polysilicon.csv --plot fit.png": {"strength-fit": "fit"},
    "fit life {studies}/data/wlvp_accelerated.csv --plot fit.png": {"life-fit": "fit"},
}


def run_femrel(command: str, folder: str) -> None:
    arguments = [word.format(studies=STUDIES) for word in command.split()]
    subprocess.run(
        [sys.executable, "-m", "femrel", *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL
    )


def save_small(source: Path, target: Path) -> None:
    """A palette makes a line plot much smaller. A field of colour keeps them all, to show no bands."""
    with Image.open(source) as image:
        picture = image.convert("RGB")
    if not source.name.startswith(("deflection", "modes", "risk_map", "contact_map")):
        picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE)
    picture.save(target, optimize=True)


def main(wanted: list[str]) -> None:
    unknown = set(wanted).difference(*PICTURES.values())
    if unknown:
        sys.exit(f"There is no picture named {', '.join(sorted(unknown))}.")
    FOLDER.mkdir(exist_ok=True)
    for commands, pictures in PICTURES.items():
        if wanted and pictures.keys().isdisjoint(wanted):
            continue
        with TemporaryDirectory() as folder:
            for command in commands.split(";"):
                run_femrel(command, folder)
            for name, drawn in pictures.items():
                save_small(Path(folder, f"{drawn}.png"), FOLDER / f"{name}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
