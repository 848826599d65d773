"""Print the oldest release that pyproject.toml allows of each library that users install."""

from pathlib import Path

import tomllib

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = [project["optional-dependencies"][name] for name in ("plot", "networkx", "distributed")]
for group in (project["dependencies"], *extras):
    for requirement in group:
        name, oldest = requirement.split(">=")
        print(f"{name}=={oldest}")
