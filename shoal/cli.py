"""The `shoal` command. A command's module, and its numerics, load only when it is named."""

import inspect
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from shoal import exits

COMMANDS = {
    "run": "Simulate a scenario through time.",
    "new": "Write a commented scenario to start from.",
    "models": "List the catalogue, or describe one model.",
    "mesh": "Preview a habitat and its regions, report its quality, and save it.",
    "equilibria": "Find every non-negative equilibrium of an ODE, with its stability.",
    "steady": "Find the steady state on a habitat.",
    "persistence": "Say whether the stock grows from rarity, and find thresholds.",
    "optimize": "Find the best harvest: a steady policy, a path, or a map of effort.",
    "branch": "Follow equilibria as a parameter changes, and find the tipping points.",
    "sweep": "Run a scenario over ranges of any of its keys.",
    "aggregate": "Compare a habitat with the ODE of its totals as diffusion grows.",
    "converge": "Estimate a scenario's error from finer meshes and tighter tolerances.",
}
# What `execute` may ask for besides its own flags. With `out`, it gets no run folder.
SUPPLIED = ("scenario", "folder", "changes", "out")


def main(arguments: Sequence[str] | None = None) -> int:
    """Carry out a command line, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    name = next((word for word in words if word in COMMANDS), None)
    with exits.orderly():
        try:
            return _application(name)(words, prog_name="shoal", standalone_mode=False) or 0
        except (Exception, KeyboardInterrupt) as error:
            return exits.announce(exits.explain(error), name, as_json="--json" in words)


def _application(chosen: str | None) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    application.callback()(_shoal)
    for name, summary in COMMANDS.items():
        function = _command(name) if name == chosen else lambda: None
        application.command(name, short_help=summary)(function)
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        from shoal.versions import version_of

        print(f"shoal {version_of('shoal')}")
        raise typer.Exit


def _shoal(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """What happens to a fish stock, in this water, under this policy, and which policy is best?

    Try: shoal run salish_sea
    """


def _shared(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A file, or the name of a bundled scenario.")
    ],
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a parameter, or a dotted key such as time.end. Repeatable.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the results; by default out/SCENARIO."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object instead of the summary.")
    ] = False,
) -> None:
    """The arguments that commands share."""


def _command(name: str) -> Callable[..., int]:
    """The module's `execute` as typer must see it: its own flags among the shared ones."""
    from shoal.dispatch import dispatch

    module = import_module(f"shoal.commands.{name}")
    own = dict(inspect.signature(module.execute, eval_str=True).parameters)
    source, *shared = inspect.signature(_shared).parameters.values()
    flags = [flag for key, flag in own.items() if key not in SUPPLIED]
    flags = [source, *flags, *shared] if "scenario" in own else [*flags, *shared]

    def command(**options: Any) -> int:
        return dispatch(name, module, **options)

    command.__doc__ = module.execute.__doc__
    command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in flags]
    )
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return command
