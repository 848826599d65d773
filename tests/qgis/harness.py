"""Start QGIS's own programs from the tests, which run in another Python."""

import json
import os
import select
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

HERE = Path(__file__).parent
# A venv ahead of these on the PATH would switch off QGIS's Python.
SYSTEM_PATH = "/usr/bin:/bin"
# A conda environment that holds the QGIS to test. Without it, the system's is tested.
PREFIX = os.environ.get("GEOFILAMENT_QGIS_PREFIX")
# Seconds after which a QGIS program is taken to hang.
PATIENCE = 120

OFFLINE_SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
[qgis]
checkVersion=false
allowVersionCheck=false
[PythonPlugins]
processing=true
"""


class Profile:
    """An empty QGIS profile and home folder, with everything that would go online switched off."""

    def __init__(self, root):
        self.root = root
        folder = root / "profiles" / "default"
        self.plugins = folder / "python" / "plugins"
        self.plugins.mkdir(parents=True)
        (folder / "QGIS").mkdir()
        (folder / "QGIS" / "QGIS3.ini").write_text(OFFLINE_SETTINGS)
        (root / "run").mkdir(mode=0o700)

    def command(self, *words, screen="offscreen"):
        variables = {
            "PATH": SYSTEM_PATH,
            "HOME": self.root,
            "XDG_RUNTIME_DIR": self.root / "run",
            "LANG": "C.UTF-8",
            "QT_QPA_PLATFORM": screen,
            "QGIS_CUSTOM_CONFIG_PATH": self.root,
            "PROJ_NETWORK": "OFF",
            "OPENBLAS_NUM_THREADS": 1,
            "PYTHONWARNINGS": "default::DeprecationWarning",
        }
        if PREFIX:
            variables |= {
                "PATH": f"{PREFIX}/bin:{SYSTEM_PATH}",
                "QGIS_PREFIX_PATH": PREFIX,
                "PYTHONPATH": f"{PREFIX}/share/qgis/python:{PREFIX}/share/qgis/python/plugins",
                "QT_PLUGIN_PATH": f"{PREFIX}/plugins",
                "PROJ_DATA": f"{PREFIX}/share/proj",
                "GDAL_DATA": f"{PREFIX}/share/gdal",
            }
        settings = [f"{name}={value}" for name, value in variables.items()]
        return ["env", "-i", *settings, *map(str, words)]

    def run(self, *words, **options):
        command = self.command(*words, **options)
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)

    def qgis_process(self, *words):
        if PREFIX:
            return self.run(f"{PREFIX}/bin/qgis_process", *words)
        # Debian 12's wrapper script is broken; the program beside it is not.
        choose = 'exec "$(command -v qgis_process.bin || command -v qgis_process)" "$@"'
        return self.run("sh", "-c", choose, "sh", *words)

    def session(self, *hidden):
        """A QGIS that runs the functions of inside.py, and cannot import the `hidden` packages."""
        script = "python3", "-B", HERE / "inside.py"
        return _start(lambda channel: self.command(*script, channel, self.plugins, *hidden))

    def desktop(self):
        """The desktop on a virtual screen. It runs the functions of desktop.py and inside.py."""

        def command(channel):
            script = self.root / "start.py"
            script.write_text(
                "import sys\nsys.dont_write_bytecode = True\n"
                f"sys.path.append({str(HERE)!a})\nimport desktop\ndesktop.main({channel})\n"
            )
            screen = "xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24"
            flags = "--nologo", "--noversioncheck", "--profiles-path", self.root, "--code", script
            return self.command(*screen, "qgis", *flags, screen="xcb")

        return _start(command)


@contextmanager
def _start(command):
    """`command(channel)` must answer on that file descriptor: QGIS prints to the usual ones."""
    ours, theirs = os.pipe()
    options = {"stdin": subprocess.PIPE, "pass_fds": [theirs], "start_new_session": True}
    with open(ours) as answers, subprocess.Popen(command(theirs), text=True, **options) as process:
        os.close(theirs)
        try:
            yield Session(process, answers)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)  # with its virtual screen


class Session:
    def __init__(self, process, answers):
        self.process, self.answers = process, answers

    def __getattr__(self, function):
        def call(*arguments, **options):
            print(json.dumps([function, arguments, options], default=str), file=self.process.stdin)
            self.process.stdin.flush()
            if not select.select([self.answers], [], [], PATIENCE)[0]:
                os.killpg(self.process.pid, signal.SIGKILL)  # or each later test would wait too
                raise TimeoutError(f"QGIS hangs in {function}")
            line = self.answers.readline()
            if not line:
                raise ChildProcessError(f"QGIS died with status {self.process.wait()}")
            failure, answer = json.loads(line)
            assert not failure, failure
            return answer

        return call
