"""`fatigue-rig serve`."""

import json
from typing import Annotated

import typer

from rig.cli.output import JsonFlag, say


def register(app: typer.Typer) -> None:
    app.command("serve")(serve)


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port. 0 takes a free one.")
    ] = 8642,
    host: Annotated[
        str,
        typer.Option(
            metavar="H",
            help="The address of this PC on which to listen. Give its address in the lab's "
            "network to let a phone in. The link is not encrypted.",
        ),
    ] = "127.0.0.1",
    as_json: JsonFlag = False,
) -> None:
    """Show your running tests on a read-only web page, until Ctrl-C."""
    from rig.web.addresses import NOT_ENCRYPTED
    from rig.web.server import run_at_low_priority, web_server

    with web_server(host, port) as server:
        url = server.page.url
        # On one line, as a script cannot wait for the end of the output. And never on
        # standard error, which becomes a log when the window starts this.
        print(json.dumps({"url": url}) if as_json else url, flush=True)
        if server.page.shared:
            say(f"Warning: {NOT_ENCRYPTED}")
        if not as_json:
            where = "" if server.page.shared else " on this PC (--host lets others in)"
            say(f"Open this address{where}. Ctrl-C ends the page, and no test.")
        run_at_low_priority(server)
