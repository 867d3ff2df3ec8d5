import re

from study_files import ROOT, SMALL, write_study

import femrel
from femrel.analysis.outputs import OUTPUTS

PAGE = (ROOT / "docs/search.md").read_text(encoding="utf-8")


def test_the_page_names_every_result_that_can_be_judged():
    assert [name for name in OUTPUTS if f"`{name}`" not in PAGE] == []


def test_its_examples_make_a_valid_study(tmp_path):
    search, objectives, storage = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    study = femrel.load_study(
        write_study(tmp_path, SMALL + search.replace("[search]", storage, 1) + objectives)
    )
    assert (len(study.search.objectives), study.search.storage[:10]) == (3, "postgresql")
