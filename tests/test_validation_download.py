"""The download of the public sets. Every test names a server that it started on the loopback address."""

import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import unquote

import pytest

from rfmodel.messages import InputError
from validation import runner
from validation.__main__ import PARTS
from validation.download import Published, checksum, download, manifest

CONTENTS = {"owner/repo/c0ffee/meas/a (1)~300K.mdm": b"one\r\n", "owner/repo/c0ffee/b#2.s2p": b"\xb5 two"}
FIRST, SECOND = CONTENTS
FILES = [
    Published("fet/dc/a.mdm", FIRST, checksum(CONTENTS[FIRST])),
    Published("hemt/b.s2p", SECOND, checksum(CONTENTS[SECOND])),
]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = unquote(self.path[1:])
        self.server.asked.append(address)
        if address not in self.server.contents:
            return self.send_error(404)
        content = self.server.contents[address]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content) + (address == self.server.cut_short)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.contents, server.asked, server.cut_short = dict(CONTENTS), [], None
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def kept(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_files_arrive_once_and_a_damaged_one_is_fetched_again(server, tmp_path):
    for _ in range(2):
        download(FILES, tmp_path, server.url)
    assert sorted(server.asked) == sorted(CONTENTS)
    (tmp_path / "hemt/b.s2p").write_bytes(b"edited")
    download(FILES, tmp_path, server.url + "/")
    assert server.asked[2:] == [SECOND]
    assert kept(tmp_path) == {"fet/dc/a.mdm": CONTENTS[FIRST], "hemt/b.s2p": CONTENTS[SECOND]}


@pytest.mark.parametrize("fault, cause", [("gone", "404"), ("changed", "its checksum is"), ("cut short", "broke off")])
def test_a_failure_keeps_only_whole_files_and_the_next_run_goes_on(fault, cause, server, tmp_path):
    if fault == "gone":
        del server.contents[SECOND]
    elif fault == "changed":
        server.contents[SECOND] = b"<html>Please log in</html>"
    else:
        server.cut_short = SECOND
    with pytest.raises(InputError, match=rf"b%232\.s2p: .*{cause}.*RFMODEL_DATA"):
        download(FILES, tmp_path, server.url)
    assert kept(tmp_path) == {"fet/dc/a.mdm": CONTENTS[FIRST]}
    server.contents, server.asked, server.cut_short = CONTENTS, [], None
    download(FILES, tmp_path, server.url)
    assert server.asked == [SECOND] and len(kept(tmp_path)) == 2


def part(name, *sets):
    def run(data, output):
        return f"{name} read {sorted(kept(data))}\n"

    return SimpleNamespace(__name__=name, TITLE=name, SETS=sets, run=run)


@pytest.fixture
def validate(monkeypatch, tmp_path):
    """Runs the command for a stranger, who has no folder of reference sets; gives its page."""
    monkeypatch.delenv("RFMODEL_DATA", raising=False)
    monkeypatch.setattr(runner, "BESIDE_THE_REPOSITORY", tmp_path / "absent")
    monkeypatch.setattr(runner, "manifest", lambda: FILES)

    def validate(url):
        parts = part("public", "fet"), part("private", "hemt", "simulated")
        runner.run_sections("Test", parts, tmp_path / "out", ["--server", url, "--cache", str(tmp_path / "cache")])
        return (tmp_path / "out/README.md").read_text()

    return validate


def test_the_command_downloads_what_it_can_use_and_says_what_it_skips(validate, server):
    page = validate(server.url)
    assert server.asked == [FIRST]
    assert "public read ['fet/dc/a.mdm']" in page and "needs `simulated`, which cannot be downloaded" in page


def test_a_local_folder_is_used_as_it_is(validate, server, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("RFMODEL_DATA", str(tmp_path / "mine"))
    with pytest.raises(SystemExit, match="2"):
        validate(server.url)
    assert "mine is not a folder" in capsys.readouterr().err
    (tmp_path / "mine/fet").mkdir(parents=True)
    assert "public read []" in validate(server.url) and server.asked == []


def test_no_connection_gives_one_message(validate, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(SystemExit, match="2"):
            validate(f"http://127.0.0.1:{deaf.getsockname()[1]}")
    _, message = capsys.readouterr().err.splitlines()
    assert re.fullmatch(r"error: http.*300K\.mdm: cannot be downloaded: .*refused.*", message)


def test_the_manifest_pins_every_file_and_a_part_uses_it():
    used = {name for module in PARTS for name in getattr(module, "SETS", ())}
    assert len({file.name for file in manifest()}) == len(manifest())
    for file in manifest():
        assert re.fullmatch(r"[\w-]+/[\w-]+/[0-9a-f]{40}/.+", file.address) and file.is_in(used), file.name


def test_the_checksums_are_those_of_the_reference_sets(data):
    assert [file.name for file in manifest() if checksum((data / file.name).read_bytes()) != file.checksum] == []
