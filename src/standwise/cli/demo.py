"""`standwise demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from standwise.cli.solve import solve_file
from standwise.cli.terminal import Exit


def demo(
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the example and its results.")
    ] = Path("standwise-demo"),
    example: Annotated[
        str, Option(help="synthetic, grown, woodstock, problem-one or problem-two.")
    ] = "synthetic",
    stands: Annotated[int | None, Option(help="The synthetic forest's size; default 300.")] = None,
    seed: Annotated[int | None, Option(help="Each gives another synthetic forest.")] = None,
    spatial: Annotated[
        str | None, Option(help="Its spatial rule: openings (default), neighbours or none.")
    ] = None,
) -> Exit:
    """Write an example plan and its tables to a folder, and solve it."""
    from standwise.examples import write_example

    given = {"stands": stands, "seed": seed, "spatial": spatial}
    options = {name: value for name, value in given.items() if value is not None}
    return solve_file(write_example(example, out, **options), out, {}, report=True, json=False)
