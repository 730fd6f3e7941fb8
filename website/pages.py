"""Write the site's pages into out/pages, from those that are meant to be read in the repository.

The README becomes the home page. A file or folder outside docs/ that a page links to is copied under source/.
A link to nothing is left as it is, for the builder to report.
"""

import posixpath
import re
import shutil
from pathlib import Path

from website.reference import reference_page

ROOT = Path(__file__).resolve().parents[1]
README, DOCS, PAGES = ROOT / "README.md", ROOT / "docs", ROOT / "out" / "pages"
_CODE_OR_LINK = re.compile(r"```.*?```|`[^`\n]*`|(?<=\]\()(?P<target>[^)#:\s]+)(?=[)#])", re.DOTALL)


def main() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    waiting, done = [README, DOCS / "wide.css", *DOCS.rglob("*.md")], set()
    while waiting:
        if (path := waiting.pop()) in done:
            continue
        done.add(path)
        (copy := PAGES / _address(path)).parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir() or path.suffix == ".md":
            text, linked = _relinked(path)
            copy.write_text(_with_plain_pipes(text), encoding="utf-8")
            waiting += linked
        else:
            shutil.copy(path, copy)
    (PAGES / "reference.md").write_text(reference_page(), encoding="utf-8")


def _address(path: Path) -> str:
    if path == README:
        return "index.md"
    if DOCS in path.parents and not path.is_dir():
        return path.relative_to(DOCS).as_posix()
    return f"source/{path.relative_to(ROOT).as_posix()}{'.md' * path.is_dir()}"


def _relinked(page: Path) -> tuple[str, list[Path]]:
    """Its text with the site's addresses, and what it links to."""
    folder, linked = page if page.is_dir() else page.parent, []

    def relink(match: re.Match[str]) -> str:
        target = (folder / (match["target"] or "")).resolve()
        if not match["target"] or not target.exists() or ROOT not in target.parents:
            return match[0]
        linked.append(target)
        return posixpath.relpath(_address(target), posixpath.dirname(_address(page)) or ".")

    return _CODE_OR_LINK.sub(relink, _listing(page) if page.is_dir() else page.read_text(encoding="utf-8")), linked


def _listing(folder: Path) -> str:
    names = sorted(path.name for path in folder.iterdir() if not path.name.startswith((".", "__")))
    return f"# {folder.relative_to(ROOT).as_posix()}\n\n" + "".join(f"- [`{name}`]({name})\n" for name in names)


def _with_plain_pipes(text: str) -> str:
    """In a table's code, GitHub needs a backslash before each pipe, and Python-Markdown would show it."""

    def in_row(row: re.Match[str]) -> str:
        return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"(?m)^\|.*", in_row, text)


if __name__ == "__main__":
    main()
