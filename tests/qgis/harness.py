"""Start QGIS's own programs from the tests, which run in another Python."""

import json
import os
import shlex
import subprocess
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).parent
# A venv ahead of these on the PATH would switch off QGIS's Python.
SYSTEM_PATH = "/usr/bin:/bin"
# Seconds after which a QGIS program is taken to hang.
PATIENCE = 600

OFFLINE_SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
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
            "PYTHONWARNINGS": "default::DeprecationWarning",
        }
        wrapper = shlex.split(os.environ.get("GEOFILAMENT_QGIS_WRAPPER", ""))
        settings = [f"{name}={value}" for name, value in variables.items()]
        return [*wrapper, "env", "-i", *settings, *map(str, words)]

    def run(self, *words, **options):
        command = self.command(*words, **options)
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)

    def qgis_process(self, *words):
        # Debian 12's wrapper script is broken; the program beside it is not.
        choose = 'exec "$(command -v qgis_process.bin || command -v qgis_process)" "$@"'
        return self.run("sh", "-c", choose, "sh", *words)

    @contextmanager
    def session(self, *hidden):
        """A QGIS that runs the functions of inside.py, and cannot import the `hidden` packages."""
        command = self.command("python3", "-B", HERE / "inside.py", self.plugins, *hidden)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, text=True, **pipes) as process:
            try:
                yield Session(process)
            finally:
                process.kill()


class Session:
    def __init__(self, process):
        self.process = process

    def __getattr__(self, function):
        def call(*arguments, **options):
            print(json.dumps([function, arguments, options], default=str), file=self.process.stdin)
            self.process.stdin.flush()
            line = self.process.stdout.readline()
            if not line:
                raise ChildProcessError(f"QGIS died with status {self.process.wait()}")
            failure, answer = json.loads(line)
            assert not failure, failure
            return answer

        return call
