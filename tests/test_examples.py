"""Runs the examples in the manual, the docstrings and the help, beside the sample layers.

In the manual these are the `python` blocks, and the `geofilament` lines of `sh` blocks.
"""

import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

from geofilament._cli import main
from geofilament._cli.arguments import flags

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("*/README.md")])
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]
BLOCK = re.compile(r"^( *)```(python|sh)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def examples(text):
    """("python", code) and ("sh", arguments), in the order of the text."""
    for indent, language, body in BLOCK.findall(text):
        body = re.sub(f"^{indent}", "", body, flags=re.MULTILINE)
        if language == "python":
            yield language, body
        else:
            yield from ((language, arguments) for arguments in commands(body))


def commands(text):
    """The arguments of each line that calls geofilament, up to a pipe or a redirection."""
    for line in re.findall(r"^ *geofilament ([^|>\n]*)", text.replace("\\\n", " "), re.MULTILINE):
        yield shlex.split(line, comments=True)


@pytest.fixture
def beside_samples(tmp_path, monkeypatch, sample_layers):
    shutil.copytree(sample_layers, tmp_path / "sample_layers")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(examples(p.read_text("utf-8")))], ids=name_of
)
def test_manual(page, beside_samples):
    names = {"__name__": "__main__"}
    for language, example in examples(page.read_text("utf-8")):
        if language == "python":
            exec(compile(example, name_of(page), "exec"), names)
        else:
            assert main(example) == 0, example


@pytest.mark.parametrize(
    "source",
    [
        path
        for path in sorted(ROOT.glob("geofilament/**/*.py"))
        if ">>> " in path.read_text("utf-8")
    ],
    ids=name_of,
)
def test_docstrings(source, beside_samples):
    name = name_of(source).removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("command", ["extract", "measure", "density"])
def test_help(command, beside_samples, capsys):
    main([command, "--help"])
    statuses = {main(arguments) for arguments in commands(capsys.readouterr().out)}
    assert statuses == {0}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_public_name_flag_field_and_summary_entry(street):
    import geofilament
    from geofilament.core.tables.fields import FIELDS

    text = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("reference.md", "outputs.md")
    )
    named = set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    result = geofilament.extract(street, bandwidth=15)
    public = {name for name in (*dir(result), *dir(result.density)) if not name.startswith("_")}
    public |= {*geofilament.__all__, *flags().values(), *FIELDS, *result.summary}
    public |= {*result.summary["skipped"], *result.density._raster.tags}
    assert public - named == set()
