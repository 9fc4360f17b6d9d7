"""The page's addresses. A request reads what the watcher holds, and reaches no engine."""

import hmac
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, render_template, request

from rig.live.formats import duration, time_of_day
from rig.web import charts
from rig.web.cards import CardMaker
from rig.web.watching import Sighting

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; img-src 'self'; style-src 'self'; script-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}
# With their types. Windows would take those from its registry, where ".js" is often plain text.
FILES = {"page.css": "text/css", "page.js": "text/javascript", "icon.svg": "image/svg+xml"}
REFUSAL = "Open the whole address that fatigue-rig gave you. It changes with each start.\n"


def make_app(sightings: Callable[[], list[Sighting]], token: str) -> Flask:
    app, maker = Flask(__name__, static_folder=None), CardMaker()
    app.debug = False  # whatever FLASK_DEBUG says
    app.jinja_env.globals.update(time_of_day=time_of_day, plot=charts, age_text=age_text)

    @app.before_request
    def admit() -> Response | None:
        offered = request.args.get("token", "").encode(errors="replace")
        if not hmac.compare_digest(offered, token.encode()):
            return Response(REFUSAL, 403, mimetype="text/plain")
        if request.method not in ("GET", "HEAD"):
            return Response(status=405, headers={"Allow": "GET, HEAD"})
        return None

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    @app.url_defaults
    def add_token(endpoint: str, values: dict[str, Any]) -> None:
        values["token"] = token

    @app.get("/")
    def page() -> str:
        return render_template("page.html", cards=maker.cards(sightings()))

    @app.get("/tests")
    def tests() -> str:
        return render_template("tests.html", cards=maker.cards(sightings()))

    @app.get("/pictures/<key>/<camera>.jpg")
    def picture(key: str, camera: str) -> Response:
        for card in maker.cards(sightings()):
            if card.key == key and camera in card.drawings.pictures:
                return Response(card.drawings.pictures[camera].jpeg, mimetype="image/jpeg")
        abort(404)

    @app.get("/files/<name>")
    def file(name: str) -> Response:
        if name not in FILES:
            abort(404)
        return Response(
            (Path(__file__).parent / "static" / name).read_bytes(), mimetype=FILES[name]
        )

    return app


def age_text(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 60 else duration(seconds)
