"""Lets the manual link to files of the repository that are outside `docs/`.

A page links to a table of results or a figure by its relative path, which works in a clone. MkDocs
publishes only `docs/`, so each such file is added to the site, and the link is pointed there.
A link to a missing file or to a folder is left as it is, and fails the build.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from mkdocs.utils import get_relative_url

_ROOT = Path(__file__).resolve().parents[2]
_LINK = re.compile(r"(?<=\]\()[^)#:]+(?=[)#])")


def _site_path(link: str, page: File) -> tuple[Path, str | None]:
    """The file that a link names, and its path in the site, or None if there is no such file."""
    target = (Path(page.abs_src_path).parent / link).resolve()
    if not (target.is_file() and target.is_relative_to(_ROOT)):
        return target, None
    # MkDocs would take a README for its folder's index, so outside files get a folder of their own.
    path = target.relative_to(_ROOT).as_posix()
    return target, path.removeprefix("docs/") if path.startswith("docs/") else f"repository/{path}"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    unread = list(files.documentation_pages())
    while unread:
        page = unread.pop()
        for link in _LINK.findall(page.content_string):
            target, path = _site_path(link, page)
            if path and not files.get_file_from_path(path):
                copy = File.generated(
                    config, path, abs_src_path=str(target), inclusion=InclusionLevel.NOT_IN_NAV
                )
                files.append(copy)
                if copy.is_documentation_page():
                    unread.append(copy)
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    def redirected(link: re.Match[str]) -> str:
        _, path = _site_path(link[0], page.file)
        return get_relative_url(path, page.file.src_uri) if path else link[0]

    return _LINK.sub(redirected, markdown)
