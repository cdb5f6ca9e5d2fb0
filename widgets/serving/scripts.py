"""The files that a page loads: Voila's scripts and its extensions', compressed once and cached.

Voila loads some seventy pieces one by one, which takes a third of the wait for the first picture,
so they also come as one file. A piece registers itself when it runs, and is then not fetched.
One that is missing from that file still is.
"""

import gzip
import hashlib
import mimetypes
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from tornado import web

BUNDLE, STATIC, EXTENSIONS = "scripts.js", "voila/static/", "voila/labextensions/"
HASHED = re.compile(r"[0-9a-f]{16}")  # a name that changes with the content
FOR_GOOD = "public, max-age=31536000, immutable"
# The widget manager waits two seconds for a model, and then gives up without a last look. If the
# models came in its last pause, as they may from a busy server, the page would stay empty.
GIVING_UP = re.compile(
    rb'(async get_model\((\w+)\)\{.{0,300}?)throw (?:new )?(Error\("widget model not found"\))'
)
LAST_LOOK = rb"\1return this._models[\2]??Promise.reject(\3)"


class Packed(NamedTuple):
    content: bytes
    version: str


class Library:
    """Every file is listed at the start, so no path from a visitor ever reaches the disk."""

    def __init__(self, static: Iterable[str], extensions: dict[str, Path]) -> None:
        folders = [(STATIC, Path(folder)) for folder in static]
        folders += [
            (f"{EXTENSIONS}{name}/static/", at / "static") for name, at in extensions.items()
        ]
        self._sources: dict[str, list[Path]] = {}
        for route, folder in folders:
            for file in filter(Path.is_file, folder.rglob("*")):
                # Of files with the same name, Voila serves that of the first folder.
                self._sources.setdefault(route + file.relative_to(folder).as_posix(), [file])
        pieces = (
            re.fullmatch(rf"{STATIC}(\d+)\.voila\.js", name) for name in sorted(self._sources)
        )
        self._sources[BUNDLE] = [self._sources[piece[0]][0] for piece in pieces if piece]
        self._packed: dict[str, Packed] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._sources

    def __getitem__(self, name: str) -> Packed:
        if name not in self._packed:
            content = b"\n;".join(file.read_bytes() for file in self._sources[name])
            content = GIVING_UP.sub(LAST_LOOK, content)
            version = hashlib.sha256(content).hexdigest()[:16]
            self._packed[name] = Packed(gzip.compress(content, compresslevel=6, mtime=0), version)
        return self._packed[name]

    def address(self, name: str) -> str:
        """One that a browser may keep for good, because an upgrade changes it."""
        return f"{name}?v={self[name].version}"


class Scripts(web.RequestHandler):
    def get(self, name: str) -> None:
        if name not in (library := self.settings["library"]):
            raise web.HTTPError(404)
        content, version = library[name]
        lasting = HASHED.search(name) or self.get_query_argument("v", "") == version
        # Windows may have been told that a script is plain text.
        kind = "text/javascript" if name.endswith(".js") else mimetypes.guess_type(name)[0]
        kind = kind or "application/octet-stream"
        self.set_header(
            "Content-Type", f"{kind}; charset=utf-8" if kind.startswith("text/") else kind
        )
        self.set_header("Cache-Control", FOR_GOOD if lasting else "no-cache")
        self.set_header("Vary", "Accept-Encoding")
        self.set_header("Etag", f'W/"{version}"')
        if self.check_etag_header():
            self.set_status(304)
        elif "gzip" in self.request.headers.get("Accept-Encoding", ""):
            self.set_header("Content-Encoding", "gzip")
            self.write(content)
        else:
            self.write(gzip.decompress(content))
