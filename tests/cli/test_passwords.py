"""A database's password is never shown, wherever the user has put its URL. Nothing here connects."""

import pytest
from study_files import EXAMPLE, TABLE, command, write_study

from femrel import InputError, load_study
from femrel.analysis.stored import plain
from femrel.study.messages import sections

# Every piece of each password holds "sesam".
URLS = [
    "postgresql://me:sesame@db/trials",
    "postgresql://me:sesam=sesam" + "e" * 90 + "@db/trials",
    "postgresql://db/trials?password=sesame;sesame&sesame&user=me",
    "mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3Dsesame",
    "host=db password=sesame",
]
KEYS = [
    f"{heading.replace('designs.NAME', 'designs.bwc')}.{key}".lstrip(".")
    for heading, model in sections()
    for key in (*model.model_fields, "storag")
]


@pytest.mark.parametrize("url", URLS[1:3])
def test_under_any_key_of_a_study(tmp_path, url):
    path = write_study(tmp_path, EXAMPLE)
    changes = [{key: url} for key in KEYS]
    changes += [{"search.vary.spares": [url]}, {"search.limits": {url: {"min": 1}}}, {url: 1}]
    for change in changes:
        try:
            shown = str(plain(load_study(path, change)))
        except InputError as error:
            shown = str(error)
        assert "sesam" not in shown, change


@pytest.mark.parametrize("url", URLS)
def test_under_any_option_or_none(tmp_path, url, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_study(tmp_path, TABLE)
    commands = [(url,), ("check", url), ("run", path, url), ("run", path, f"search.storage={url}")]
    commands += [("run", path, option, url) for option in ("--set", "--workers", "--scheduler", "--storage")]
    commands += [("check", path, f"--set=shock.direction={url}"), ("fit", "strength", url)]
    commands += [("export", path, "--out", "a.msh", option, url) for option in ("--design", "--format")]
    commands += [("check", write_study(tmp_path, f"storage = {url}", "unquoted.toml"))]
    for arguments in commands:
        outcome = command(*arguments)
        assert outcome.status == 2 and "sesam" not in outcome.out + outcome.err, arguments


@pytest.mark.parametrize(
    "option", [["--set", f"search.storage={URLS[0]}"], [f"--set=search.storage={URLS[0]}"]]
)
def test_the_storage_itself_still_gets_its_password(tmp_path, monkeypatch, option):
    studies = []

    def load(*arguments):
        studies.append(load_study(*arguments))
        return studies[0]

    monkeypatch.setattr("femrel.study.load.load_study", load)
    outcome = command("check", write_study(tmp_path, EXAMPLE), *option, "--json")
    assert studies[0].search.storage == URLS[0]
    assert outcome.json["study"]["search"]["storage"] == "postgresql://me:***@db/trials"
