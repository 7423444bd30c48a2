"""The commands on a study folder: init and run."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperCommand

from loopwright.io.bundled import bundled
from loopwright.io.errors import InputError, Problem
from loopwright.io.names import suggestion

DEFAULT_EXAMPLE = "zeballos2014"


def examples() -> list[str]:
    """A case is an example if the workflow has a config to start from for it."""
    return sorted(path.stem for path in (bundled("workflow") / "templates").glob("*.yaml"))


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to create.")],
    example: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(examples())}.")
    ] = DEFAULT_EXAMPLE,
    format: Annotated[
        Literal["csv", "xlsx"],
        typer.Option(metavar="NAME", help="csv for a folder of tables, or xlsx for one workbook."),
    ] = "csv",
) -> None:
    """Write a study to edit: an example case and its config."""
    if example not in examples():
        raise InputError(
            Problem(f"No example is named {example!r}.", suggestion(example, examples()))
        )
    case, config = folder / ("case" if format == "csv" else "case.xlsx"), folder / "config.yaml"
    notes = folder / "case-sources.md"
    wanted = [case, config, *([notes] if format == "xlsx" else [])]
    taken = [folder] if folder.is_file() else [path for path in wanted if path.exists()]
    if taken:
        remedy = "Choose another folder: nothing is overwritten."
        raise InputError(Problem("This already exists.", remedy, str(path)) for path in taken)

    folder.mkdir(parents=True, exist_ok=True)
    source = bundled("resources") / example
    if format == "csv":
        case.mkdir()
        for file in source.iterdir():
            shutil.copyfile(file, case / file.name)  # not its mode: an install may be read-only
    else:
        from loopwright.case import write_workbook

        write_workbook(source, case)
        shutil.copyfile(source / "README.md", notes)
    template = (bundled("workflow") / "templates" / f"{example}.yaml").read_text(encoding="utf-8")
    config.write_text(template.replace("case: case\n", f"case: {case.name}\n"), encoding="utf-8")
    print(f"Wrote {case} and {config}. Edit them, then:")
    print(f"  loopwright check {shlex.quote(str(case))}")
    print(f"  loopwright run {shlex.quote(str(folder))}")


class PassingOn(TyperCommand):
    """Only a first word that is no option is the folder. The rest is Snakemake's, unparsed."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        own = 1 if args and (args[0] in ctx.help_option_names or args[0][:1] != "-") else 0
        super().parse_args(ctx, args[:own])
        ctx.args = args[own:]
        return ctx.args


def run(
    context: typer.Context,
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR] [SNAKEMAKE OPTIONS]", help="The study's folder.")
    ] = Path(),
) -> None:
    """Run a study's whole workflow into DIR/results.

    Options after DIR go to Snakemake, such as --cores N, --dry-run or --configfile FILE.
    --show-snakemake shows its own messages too.
    """
    from loopwright.cli.launch import launch

    raise typer.Exit(launch(folder, context.args))
