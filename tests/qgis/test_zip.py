"""The rules of the official plugin repository. These tests need no QGIS."""

import ast
import configparser
import subprocess
import sys
import zipfile
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

import geofilament


@pytest.fixture(scope="module")
def unpacked(plugin_zip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(folder)
    (top,) = folder.iterdir()
    return top


@pytest.fixture(scope="module")
def trees(unpacked):
    """Parsing is itself the test that the grammar is Python 3.9's."""
    return {
        path.relative_to(unpacked): ast.parse(path.read_bytes(), path, feature_version=(3, 9))
        for path in unpacked.rglob("*.py")
    }


def test_it_is_small_and_holds_only_sources_samples_and_the_manual(plugin_zip, unpacked):
    assert unpacked.name == "geofilament_qgis"
    assert plugin_zip.stat().st_size < 25e6
    assert (unpacked / "LICENSE").read_text().startswith("MIT")
    files = [path for path in unpacked.rglob("*") if path.is_file()]
    suffixes = {path.suffix for path in files if path.parent.name not in ("samples", "i18n")}
    assert suffixes == {".py", ".svg", ".txt", "", ".html", ".png"}


def test_it_carries_the_whole_core_unchanged(unpacked, repository):
    def sources(folder):
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.py")}

    assert sources(unpacked / "core") == sources(repository / "geofilament" / "core")


def test_metadata(plugin_zip, unpacked):
    parser = configparser.ConfigParser()
    parser.read(unpacked / "metadata.txt", encoding="utf-8")
    metadata = parser["general"]
    assert metadata["version"] == geofilament.__version__
    assert plugin_zip.name == f"geofilament_qgis-{geofilament.__version__}.zip"
    assert all(metadata[key] for key in ("name", "description", "about", "author"))
    assert all(key in metadata for key in ("email", "homepage", "tracker", "repository"))
    assert (metadata["qgisMinimumVersion"], metadata["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert metadata["hasProcessingProvider"] == "yes"
    assert "supportsQt6" not in metadata
    assert (unpacked / metadata["icon"]).is_file()


def test_bandit_finds_nothing(unpacked):
    command = [sys.executable, "-m", "bandit", "--quiet", "--ignore-nosec", "-r", unpacked]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_nothing_needs_more_than_python_3_9(trees):
    """What the grammar lets through: `X | Y` in annotations, and newer keyword arguments."""
    newer = {("zip", "strict"), ("dataclass", "slots"), ("dataclass", "kw_only")}
    for path, tree in trees.items():
        nodes = list(ast.walk(tree))
        annotated = any(getattr(n, "annotation", getattr(n, "returns", None)) for n in nodes)
        postponed = any(getattr(node, "module", "") == "__future__" for node in nodes)
        assert postponed or not annotated, path
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            used = {(getattr(call.func, "id", ""), keyword.arg) for keyword in call.keywords}
            assert not used & newer, (path, call.lineno)


def test_it_imports_only_what_qgis_has(trees):
    allowed = {*sys.stdlib_module_names, "numpy", "scipy", "qgis", "osgeo", "processing"}
    allowed.remove("multiprocessing")  # sys.executable may be QGIS itself
    for path, tree in trees.items():
        names = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level:
                assert node.level <= len(path.parts), f"{path} reaches out of the plugin"
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
            elif isinstance(node, ast.Name):
                assert node.id != "print", path  # there is no standard output on Windows
        opt_in = {"numba"} if "backends" in path.parts else set()
        assert {name.partition(".")[0] for name in names} <= allowed | opt_in, path


def test_nothing_is_left_for_the_qt_6_migration_script(trees):
    """The names that it flags. Unscoped enums, which it also rewrites, are looked for in QGIS."""
    gone = {"QVariant", "exec_", "qApp", "QRegExp", "QDesktopWidget", "PyQt5", "resources_rc"}
    for path, tree in trees.items():
        words = {
            getattr(node, key, None) for node in ast.walk(tree) for key in ("id", "attr", "name")
        }
        words |= {str(getattr(node, "module", "")).partition(".")[0] for node in ast.walk(tree)}
        assert not words & gone, path


class ParsedPage(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.links, self.ids = "", [], [], set()
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags += [tag] if tag not in ("p", "a", "thead", "tbody") else []
        self.links += [value for key, value in attributes if key in ("href", "src")]
        self.ids |= {value for key, value in attributes if key == "id"}

    def handle_data(self, data):
        self.text += "".join(data.split())


def test_the_manual_says_what_the_markdown_says(unpacked, repository):
    for source in [repository / "README.md", *repository.glob("docs/*.md")]:
        page = (unpacked / "manual" / source.relative_to(repository)).with_suffix(".html")
        ours = ParsedPage(page.read_text().partition("</nav>")[2])
        theirs = ParsedPage(MarkdownIt().enable("table").render(source.read_text()))
        assert ours.text == theirs.text, source
        assert ours.tags == theirs.tags, source


def test_every_link_and_picture_of_the_manual_is_in_the_zip(unpacked):
    pages = {path: ParsedPage(path.read_text()) for path in (unpacked / "manual").rglob("*.html")}
    assert sum(link.endswith(".png") for page in pages.values() for link in page.links) >= 3
    for path, page in pages.items():
        for file, _, section in (link.partition("#") for link in page.links if "://" not in link):
            target = (path.parent / file).resolve() if file else path
            assert target.is_file(), (path.name, file)
            assert not section or section in pages[target].ids, (path.name, file, section)
