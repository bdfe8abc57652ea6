"""Fetches the published measurements and kits that ``published.toml`` lists, by repository, commit and checksum."""

import hashlib
import os
import sys
import tomllib
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple
from urllib.error import HTTPError, URLError
from urllib.parse import quote
from urllib.request import urlopen

from rfmodel.files import partial_beside, require_writable
from rfmodel.messages import InputError

GITHUB = "https://raw.githubusercontent.com"
_CONNECTIONS = 4
_TIMEOUT = 30  # seconds without an answer


class Published(NamedTuple):
    """One file of a public repository."""

    name: str
    """From the folder of the reference sets."""
    address: str
    """``owner/repository/commit/path``, from the server's root."""
    checksum: str

    def is_in(self, sets: Collection[str]) -> bool:
        return any(self.name.startswith(f"{name}/") for name in sets)


def checksum(content: bytes) -> str:
    """The first 128 bits of its SHA-256."""
    return hashlib.sha256(content).hexdigest()[:32]


@cache
def manifest() -> tuple[Published, ...]:
    """Every file that can be downloaded."""
    files = []
    for source in tomllib.loads(Path(__file__).with_name("published.toml").read_text())["source"]:
        for name, expected in source["files"].items():
            original = source.get("published_as", {}).get(name, name)
            parts = source["repository"], source["commit"], source["path"], original
            files.append(Published(f"{source['folder']}/{name}", "/".join(filter(None, parts)), expected))
    return tuple(files)


def download(files: Sequence[Published], folder: Path, server: str) -> None:
    """Fetch those that are missing from the folder or damaged. What has arrived stays when another fails."""
    missing = [file for file in files if not _is_intact(file, folder)]
    if not missing:
        return
    require_writable(folder)
    print(f"downloading {len(missing)} files from {server} into {folder}", file=sys.stderr, flush=True)
    pool = ThreadPoolExecutor(_CONNECTIONS)
    try:
        list(pool.map(partial(_fetch, folder=folder, server=server), missing))
    except InputError as error:
        raise InputError(
            f"{error}. Run the command again to go on from there, or name a folder that has the sets in RFMODEL_DATA"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _is_intact(file: Published, folder: Path) -> bool:
    try:
        return checksum((folder / file.name).read_bytes()) == file.checksum
    except OSError:
        return False


def _fetch(file: Published, folder: Path, server: str) -> None:
    url = f"{server.rstrip('/')}/{quote(file.address)}"
    try:
        with urlopen(url, timeout=_TIMEOUT) as answer:
            content = answer.read()
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"{url}: cannot be downloaded: {_cause(error)}") from None
    if checksum(content) != file.checksum:
        raise InputError(f"{url}: is not the published file: its checksum is {checksum(content)}, not {file.checksum}")
    _replace_whole(folder / file.name, content)


def _cause(error: Exception) -> str:
    if isinstance(error, HTTPError):
        return f"the server answered {error.code} {error.reason}"
    if isinstance(error, URLError):
        return str(error.reason)
    return "the transfer broke off" if isinstance(error, HTTPException) else str(error)


def _replace_whole(path: Path, content: bytes) -> None:
    unfinished = partial_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            unfinished.write_bytes(content)
            os.replace(unfinished, path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
