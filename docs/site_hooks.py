"""MkDocs hooks that let the same Markdown read well on GitHub and as a site with no network."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from typer.main import get_command

from femrel.cli.app import app

ROOT = Path(__file__).parents[1]
# GitHub looks for these at the top of the repository. The site shows them under the second name.
TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
# The site spells these out under the pointer.
ABBREVIATIONS = ("BISR", "BWC", "EFC", "MTTF", "SOI", "TPE")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages that have no file in docs/."""
    for name, page in TOP_PAGES.items():
        text = (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, page, content=text))
    commands = "\n".join(["# Commands\n", *_help_sections(get_command(app), "femrel")])
    files.append(File.generated(config, "commands.md", content=commands))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    for name, page in TOP_PAGES.items():
        markdown = markdown.replace(f"](../{name}", f"]({page}").replace(f"]({name}", f"]({page}")
    markdown = re.sub(r"(?ms)^```math\n(.*?)^```", _as_mathml, markdown)
    markdown = re.sub(r"(?<=\d) %", "\N{NO-BREAK SPACE}%", markdown)
    return "\n".join([markdown, *_abbreviations()])


def _as_mathml(formula: re.Match[str]) -> str:
    """Browsers draw MathML themselves, so a formula needs no script and no web font."""
    return f'<div class="formula">{convert(" ".join(formula[1].split()), display="block")}</div>'


def _abbreviations() -> Iterator[str]:
    glossary = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
    meanings = dict(re.findall(r"\*\*(\w+)\*\*: ([^.]+)", glossary))
    for name in ABBREVIATIONS:
        yield f"*[{name}]: {meanings[name]}"


def _help_sections(command: Any, name: str) -> Iterator[str]:
    """Yield what --help prints, for a command and for each one below it."""
    context = command.context_class(command, info_name=name, terminal_width=80)
    yield f"## {name}\n\n```text\n{command.get_help(context)}\n```\n"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _help_sections(subcommand, f"{name} {word}")
