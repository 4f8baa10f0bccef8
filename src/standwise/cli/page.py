"""`standwise app`."""

import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from standwise.cli.terminal import Exit, say, tell

NAME = "app"  # a file of that name would hide the Typer application


def page(
    plan: Annotated[
        Path | None, Argument(help="The plan file. Without one, the page helps to make it.")
    ] = None,
    port: Annotated[
        int | None, Option(min=0, max=65535, metavar="N", help="Default: any that is free.")
    ] = None,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> Exit:
    """Open the planner's page: change a rule or a stand, and see the forest solved again."""
    from standwise.app.server import Server

    server = Server(plan, port or 0)
    say(server.address)
    sys.stdout.flush()
    tell("The page is at that address, on this computer only. Ctrl-C here ends it.")
    if not no_browser:  # on a thread, since opening some browsers lasts until they are closed
        threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.run()
    return Exit.DONE
