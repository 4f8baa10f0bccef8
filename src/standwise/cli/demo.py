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
    example: Annotated[str, Option(help="problem-one or problem-two.")] = "problem-one",
) -> Exit:
    """Write an example plan and its tables to a folder, and solve it."""
    from standwise.examples import write_example

    return solve_file(write_example(example, out), out, {}, report=True, json=False)
