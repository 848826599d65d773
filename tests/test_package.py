"""The wheel, as a user gets it."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import distributions, packages_distributions

import pytest

import geofilament


@pytest.fixture(scope="module")
def installed(repository, tmp_path_factory):
    """A folder in which a wheel is installed, built from a source archive as for a release."""
    work = tmp_path_factory.mktemp("wheel")
    leftovers = shutil.ignore_patterns("__pycache__")
    shutil.copytree(repository / "geofilament", work / "source/geofilament", ignore=leftovers)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(repository / name, work / "source")
    build = ["build", "--no-isolation", "--outdir", work / "dist", work / "source"]
    subprocess.run([sys.executable, "-m", *build], cwd=work, check=True)
    (wheel,) = work.glob("dist/*.whl")
    install = ["pip", "install", "--no-deps", "--no-index", "--target", work / "site", wheel]
    subprocess.run([sys.executable, "-m", *install], cwd=work, check=True)
    shutil.rmtree(work / "source")
    return work / "site"


def test_it_runs_outside_the_checkout(installed, sample_layers, tmp_path):
    def run(*command):
        environment = {**os.environ, "PYTHONPATH": str(installed)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    where = run(sys.executable, "-c", "import geofilament; print(geofilament.__file__)")
    assert where.startswith(str(installed))
    points, outputs = sample_layers / "roads.gpkg", ["-o", "out.gpkg", "--density", "out.tif"]
    summary = json.loads(run(installed / "bin/geofilament", "extract", points, *outputs, "--json"))
    assert summary["n_filaments"] > 0
    assert sorted(os.listdir(tmp_path)) == ["out.gpkg", "out.qml", "out.tif"]


def test_it_holds_every_module_the_licence_and_the_version(installed, repository):
    (package,) = distributions(path=[str(installed)])
    files = {str(file) for file in package.files}
    modules = {
        path.relative_to(repository).as_posix() for path in repository.glob("geofilament/**/*.py")
    }
    assert {file for file in files if file.endswith(".py")} == modules
    assert "geofilament/py.typed" in files
    assert "geofilament contributors" in package.read_text("licenses/LICENSE")
    assert package.version == geofilament.__version__


def test_every_library_that_it_imports_is_declared(installed):
    imported = set()
    for path in installed.glob("geofilament/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    (package,) = distributions(path=[str(installed)])
    for_users = [text for text in package.requires if not re.search("test|lint|bench", text)]
    declared = {word for text in for_users for word in re.findall(r"[\w-]+", text)}
    owners = packages_distributions()
    needed = {owners[name][0].replace("_", "-") for name in imported - sys.stdlib_module_names}
    assert needed - declared == set()


def test_what_the_readme_writes_into_the_checkout_is_ignored(repository):
    readme = (repository / "README.md").read_text(encoding="utf-8")
    written = re.findall(r'(?:-o |--density |--plot |to_file\(")(\w+\.\w+)', readme)
    assert written
    assert {f"/{name}" for name in written} <= set((repository / ".gitignore").read_text().split())


def test_a_small_job_does_not_import_numba(sample_layers):
    code = (
        "import sys, geofilament; geofilament.extract(sys.argv[1]); print('numba' in sys.modules)"
    )
    command = [sys.executable, "-c", code, sample_layers / "pentagon.fgb"]
    assert subprocess.check_output(command, text=True).strip() == "False"
