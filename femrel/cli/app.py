"""The commands, put together. Each imports what it needs when it runs, so that --help is quick."""

from typing import Annotated

import typer

import femrel
from femrel.cli import export, fit, study, verify

app = typer.Typer(
    help="Does a MEMS device survive a shock, and which design survives best?",
    epilog="Start with `femrel new study.toml`. "
    "Exit status: 0 done, 1 a solve or a fit failed, 2 bad input, 3 no design is feasible.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"femrel {femrel.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass  # --version does its work in its own callback


app.command()(study.new)
app.command()(study.check)
app.command()(study.run)
app.command()(verify.verify)
app.command()(export.export)
app.add_typer(fit.app, name="fit")
