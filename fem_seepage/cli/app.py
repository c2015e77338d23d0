"""`fem-seepage app`"""

import os
import secrets
import socket
import threading
import webbrowser
from argparse import Namespace
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from fem_seepage.app.folder import Folder
from fem_seepage.errors import CaseError, SeepageError
from fem_seepage.extras import how_to_install


def main(options: Namespace) -> int:
    if missing := [name for name in ("starlette", "uvicorn") if not find_spec(name)]:
        raise SeepageError(f"The app needs {', '.join(missing)}. {how_to_install('app')}")
    folder = Folder(Path.cwd())
    first = folder.name_of(folder.existing(options.case)) if options.case else None
    with _listener(options.port) as listener:
        token = secrets.token_urlsafe(24)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/{token}/"
        print(address, flush=True)
        if options.browser:
            # A browser in the terminal would not return until it was closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

        from fem_seepage.app.server import serve
        from fem_seepage.cli.printing import note

        note(f"Open that address in a browser. The page reads and writes under {folder.root}. Stop it with Ctrl+C.")
        with suppress(KeyboardInterrupt):
            serve(listener, token, folder, first)
    return 0


def _listener(port: int) -> socket.socket:
    """It listens from now on, so that a browser that is quicker than the server waits for it."""
    if not 0 <= port <= 65535:
        raise CaseError(f"--port {port}: must be from 0 to 65535.")
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise CaseError(f"--port {port}: {reason}. Choose another, or leave --port out.") from None
