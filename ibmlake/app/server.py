"""Serves the page on this computer alone."""

import importlib
import importlib.metadata
import os
import signal
import socket
import sys
import threading
import warnings
import webbrowser
from types import FrameType

from ibmlake.app.choice import Choice, opening_treatment
from ibmlake.errors import InputError, SimulationError, optional
from ibmlake.experiment.experiment import Experiment

HOST = "127.0.0.1"

# Solara reads these when it is imported. In production mode it does not call home.
_SOLARA = {
    "SOLARA_APP": "ibmlake.app.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",  # the page's scripts come from the installed package
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_KERNEL_CULL_TIMEOUT": "60s",  # a closed page stops playing after this long
}


def serve(
    experiment: Experiment, treatment: int | None = None, port: int = 8765, browser: bool = True
) -> None:
    """Show the experiment, at first this treatment, until Ctrl-C ends it with status 130."""
    signal.signal(signal.SIGINT, _interrupted)
    choice = Choice(experiment, opening_treatment(experiment) if treatment is None else treatment)
    choice.load()  # What cannot be shown is refused before a port is taken.
    with _listen(port) as listener:
        os.environ.update(_SOLARA)
        os.environ.setdefault("SOLARA_ASSETS_CDN", "offline:")  # a missing script is not fetched
        # The server has no https, which this computer alone does not need.
        warnings.filterwarnings("ignore", "Cookies with samesite=none", UserWarning)
        with optional("app", "ibmlake view"):
            importlib.metadata.version("solara-assets")
            uvicorn = importlib.import_module("uvicorn")
            from ibmlake.app.page import prepare

            app = importlib.import_module("solara.server.starlette").app
        _say("Preparing the lake. The first time, this compiles its equations.")
        prepare(choice)

        # Off the main thread, uvicorn leaves the signals to us.
        server = uvicorn.Server(uvicorn.Config(app, log_level="error"))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        while thread.is_alive() and not server.started:
            thread.join(0.05)
        if server.started:
            address = f"http://{HOST}:{listener.getsockname()[1]}"
            _say(f"The lake is at {address} (Ctrl-C ends it)")
            if browser:
                webbrowser.open(address)
        while thread.is_alive():
            thread.join(0.5)  # on Windows, Ctrl-C cannot end a wait without a limit
    raise SimulationError("The server of the view has stopped. Its own message is above.")


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"Port {port} of {HOST} cannot be used ({cause}). Choose another with --port."
        ) from None


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _interrupted(number: int, frame: FrameType | None) -> None:
    """End at once, even while a lake plays or compiles. The view has nothing to save."""
    os.write(2, b"\n")
    os._exit(130)
