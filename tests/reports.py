"""Studies for the tests of reports, and readers of what a report holds."""

import csv
import io
from html.parser import HTMLParser
from textwrap import dedent

from study_files import TABLE, write_study

import femrel
from femrel.report import topics
from femrel.report.blocks import Table
from femrel.report.csv_table import csv_bytes
from femrel.report.run_view import RunView

DESIGNS = """
[material]
youngs_modulus_gpa = 170
poisson_ratio = 0.22
density_kg_m3 = 2330

[strength]
weibull_modulus = 9.71
characteristic_strength_gpa = 1.35
reference_area_um2 = 1000

[designs.large]
beam_width_um = 3.2
beam_length_um = 310
mass_width_um = 100
mass_length_um = 534
finger_width_um = 4
finger_length_um = 160
fingers = 48
thickness_um = 2.0

[designs.small]
like = "large"
beam_width_um = 2.0
mass_length_um = 132
fingers = 12
modules = 4
spares = 2
"""


def solved(folders, text, settings=()):
    return femrel.run(femrel.load_study(write_study(folders.mktemp("study"), dedent(text)), settings))


def tabled(folders, designs=None, settings=(), more=""):
    """Needs no solve. A module's risk is 4 x 600 / 11,000 x (g / 50,000)^10. `designs` gives their keys."""
    for name, keys in (designs or {}).items():
        more += f"\n[designs.'{name}']\nlike = 'plain'\n{keys}\n"
    return solved(folders, TABLE + more, settings)


def answers(results):
    return topics.answers(RunView(results))


def pictures(results):
    return {one.name: one for section in topics.sections(RunView(results)) for one in section.pictures}


def curves(picture):
    return {one.label: (list(one.x), list(one.y)) for one in picture.data.series if one.label}


def table(results, caption):
    """As the page shows it: a dictionary for each row, by the columns' titles."""
    blocks = [block for section in topics.sections(RunView(results)) for block in section.blocks]
    (found,) = [block for block in blocks if isinstance(block, Table) and block.caption == caption]
    return [dict(zip(found.header, line, strict=True)) for line in found.cells]


def read_csv(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def csv_rows(results, name):
    return read_csv(csv_bytes(topics.csv_tables(RunView(results))[name]))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "main":
            self.text += "\f"

    def handle_data(self, data):
        if not self.cdata_elem:  # a script or a style sheet
            self.text += data

    @property
    def main(self):
        return self.text.partition("\f")[2].strip()
