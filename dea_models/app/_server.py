"""The server behind ``dea-models app``."""

import importlib.util
import os
import socket
import subprocess
import sys
import time
import webbrowser
from pathlib import Path

from ..study._options import Options
from ..study._study import run_study
from ..tables._files import MAX_BYTES

_HOST = "127.0.0.1"
# On the command line these outrank any Streamlit settings that the user has.
_SETTINGS = {
    "server.address": _HOST,
    "browser.serverAddress": _HOST,
    "browser.gatherUsageStats": "false",
    "server.headless": "true",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": MAX_BYTES // 2**20,
    "client.toolbarMode": "minimal",
    "theme.primaryColor": "#1f6fb2",
}


def _is_open(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def compile_kernels() -> None:
    """Run a small study, so that the user's first one finds its kernels in the cache.

    The page is another process, so it stays quick while the user fills in the form.
    """
    from ..datasets import simulate_hospitals  # No other command needs it.

    hospitals = simulate_hospitals(54, 4, rng=0)
    options = Options(
        inputs=["labor", "capital"],
        outputs=["inpatients", "outpatients"],
        environment="subsidy",
        id="hospital",
        nrep=100,
        half_samples=200,
        seed=0,
    )
    run_study("hospitals.csv", hospitals.to_csv(index=False).encode(), options, False, n_jobs=1)


def serve(port: int, open_browser: bool) -> None:
    """Run the page until it is interrupted."""
    if not 0 < port < 2**16 or _is_open(port):
        raise ValueError(f"Port {port} is not free. Choose another with --port.")
    if importlib.util.find_spec("streamlit") is None:
        raise ValueError(
            'The page needs Streamlit. In the project\'s folder, run: pip install ".[app]"'
        )
    flags = [f"--{name}={value}" for name, value in (_SETTINGS | {"server.port": port}).items()]
    # Another site could otherwise reach the page, by giving its own name this address.
    flags += [f"--server.allowedHosts={host}" for host in (_HOST, "localhost")]
    page = Path(__file__).with_name("_page.py")
    command = [sys.executable, "-m", "streamlit", "run", str(page), *flags]
    # Python would otherwise import a random.py from the current folder, in place of its own.
    with subprocess.Popen(command, env=os.environ | {"PYTHONSAFEPATH": "1"}) as server:
        try:
            while server.poll() is None and not _is_open(port):
                time.sleep(0.2)
            if open_browser and server.poll() is None:
                webbrowser.open(f"http://{_HOST}:{port}")
            if server.poll() is None:
                compile_kernels()
            # Polars, if it is loaded, keeps an interrupt from ending a plain wait().
            while server.poll() is None:
                time.sleep(0.2)
            if server.returncode:
                raise ValueError("The page's server stopped with an error.")
        except KeyboardInterrupt:
            server.terminate()
