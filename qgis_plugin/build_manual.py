"""The README and docs/ as web pages that open offline, for the plugin's Help button.

The zip must build with a bare Python, so this reads the little Markdown that the manual uses. A
test compares the result with that of a full reader.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Iterator
from html import escape
from pathlib import Path

_PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 1rem auto; padding: 1rem }}
img {{ max-width: 100% }}
pre, code {{ background: #f3f4f6; font-size: 14px }}
pre {{ padding: .7rem; overflow: auto }}
table {{ border-collapse: collapse; margin: 1rem 0 }}
th, td {{ border: 1px solid #ccd; padding: .25rem .6rem; text-align: left; vertical-align: top }}
</style>
<nav><a href="{home}">geofilament manual</a></nav>
{body}</html>
"""
_ITEM = re.compile(r"(?:[-*]|(\d+)\.) +")
_HEADING = re.compile(r"(#+) +(.*)")
_SPAN = re.compile(
    r"(?P<ticks>`+)(?P<code>.+?)(?P=ticks)"
    r"|(?P<image>!?)\[(?P<text>(?:[^\[\]]|\[[^\]]*\])*)\]\((?P<target>[^)\s]*)\)"
    r"|\*\*(?P<strong>.+?)\*\*|\*(?P<em>[^\s*](?:[^*]*[^\s*])?)\*"
    r"|\\(?P<plain>[^\w\s])|<(?P<url>https?://[^>\s]+)>|(?P<tag></?(?:br|sub|sup)>)",
    re.DOTALL,
)

# Gives the address to use for a link's target, or None to leave only its text.
Linker = Callable[[str], "str | None"]


def files(repository: Path) -> dict[str, bytes]:
    """Each page and each picture that one shows, by its path in the manual's folder."""
    sources = [*repository.glob("*.md"), *repository.glob("docs/*.md")]
    pages = {path.relative_to(repository).as_posix(): path for path in sources}
    found = {}
    for name, path in pages.items():
        folder = posixpath.dirname(name)

        def link(target: str, folder: str = folder) -> str | None:
            file, mark, section = target.partition("#")
            whole = posixpath.normpath(posixpath.join(folder, file))
            if whole in pages:
                return file.removesuffix(".md") + ".html" + mark + section
            if whole.endswith((".png", ".jpg", ".svg")) and (repository / whole).is_file():
                found[whole] = (repository / whole).read_bytes()
                return target
            return target if not file or "://" in file else None

        text = path.read_text(encoding="utf-8")
        title, home = (
            escape(text.partition("\n")[0].lstrip("# ")),
            "../" * bool(folder) + "README.html",
        )
        page = _PAGE.format(title=title, home=home, body=to_html(text, link))
        found[name.removesuffix(".md") + ".html"] = page.encode()
    return found


def to_html(text: str, link: Linker) -> str:
    return "".join(_blocks(re.sub(r"(?s)<!--.*?-->", "", text).splitlines(), link))


def _blocks(lines: list[str], link: Linker) -> Iterator[str]:
    def take(wanted: Callable[[str], object]) -> list[str]:
        """The first line, and those after it that are wanted."""
        taken = [lines.pop(0)]
        while lines and wanted(lines[0]):
            taken.append(lines.pop(0))
        return taken

    while lines:
        if not lines[0].strip():
            lines.pop(0)
        elif lines[0].startswith("```"):
            code = take(lambda line: not line.startswith("```"))[1:]
            del lines[:1]
            yield _code(code)
        elif lines[0].startswith("    "):
            yield _code([line[4:] for line in take(lambda line: not line[:4].strip())])
        elif heading := _HEADING.match(lines[0]):
            lines.pop(0)
            level, name = len(heading[1]), re.sub(r"[^\w -]", "", heading[2].lower())
            yield f'<h{level} id="{name.replace(" ", "-")}">{_spans(heading[2], link)}</h{level}>\n'
        elif lines[0].startswith("|"):
            head, _, *rows = take(lambda line: line.startswith("|"))
            body = "".join(_row(row, "td", link) for row in rows)
            yield f"<table>\n{_row(head, 'th', link)}{body}</table>\n"
        elif lines[0].startswith(">"):
            quoted = [line[2:] for line in take(lambda line: line.startswith(">"))]
            yield f"<blockquote>{''.join(_blocks(quoted, link))}</blockquote>\n"
        elif first := _ITEM.match(lines[0]):
            items = ""
            while lines and (item := _ITEM.match(lines[0])):
                own = [line[item.end() :] for line in take(lambda line: not line[:1].strip())]
                items += f"<li>{''.join(_blocks(own, link))}</li>\n"
            yield (
                f'<ol start="{first[1]}">\n{items}</ol>\n' if first[1] else f"<ul>\n{items}</ul>\n"
            )
        else:
            own = take(lambda line: line.strip() and not re.match(r"```|#+ |[-*] |1\. |\|", line))
            yield f"<p>{_spans(' '.join(own), link)}</p>\n"


def _code(lines: list[str]) -> str:
    return "<pre><code>" + escape("\n".join(lines).rstrip()) + "</code></pre>\n"


def _row(line: str, tag: str, link: Linker) -> str:
    cells = (
        cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", line.strip())[1:-1]
    )
    return "<tr>" + "".join(f"<{tag}>{_spans(cell, link)}</{tag}>" for cell in cells) + "</tr>\n"


def _spans(text: str, link: Linker) -> str:
    done, html = 0, ""
    for span in _SPAN.finditer(text):
        html += escape(text[done : span.start()]) + _span(span, link)
        done = span.end()
    return html + escape(text[done:])


def _span(span: re.Match[str], link: Linker) -> str:
    if span["code"]:
        return f"<code>{escape(span['code'])}</code>"
    if span["strong"] or span["em"]:
        tag = "strong" if span["strong"] else "em"
        return f"<{tag}>{_spans(span[tag], link)}</{tag}>"
    if span["url"]:
        return f'<a href="{escape(span["url"])}">{escape(span["url"])}</a>'
    if span["plain"] or span["tag"]:
        return span["tag"] or escape(span["plain"])
    address = link(span["target"])
    if address is None:
        return _spans(span["text"], link)
    if span["image"]:
        return f'<img src="{escape(address)}" alt="{escape(span["text"])}">'
    return f'<a href="{escape(address)}">{_spans(span["text"], link)}</a>'
