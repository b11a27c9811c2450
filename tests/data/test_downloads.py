"""Fetching a file, from a server of the test's own on loopback."""

import hashlib
import socket
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import invbench as ib
from invbench._datasets.retail.sources import Source

CONTENT = b"sales" * 1000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body = 0, 200, CONTENT
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def downloads(tmp_path, monkeypatch):
    monkeypatch.delenv("INVBENCH_DATA", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "invbench" / "downloads"


@pytest.fixture
def source(server, downloads):
    address = f"http://127.0.0.1:{server.server_port}/sales.rda"
    return Source("sales.rda", hashlib.sha256(CONTENT).hexdigest(), address)


def test_a_file_is_downloaded_once_and_again_if_it_is_damaged(source, server, downloads):
    assert source.find(None) == source.find(None) == downloads / "sales.rda"
    assert server.requests == 1
    (downloads / "sales.rda").write_bytes(b"sal")
    assert source.find(None).read_bytes() == CONTENT


def test_a_terminal_shows_the_progress(source, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    source.find(None)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("status", "body", "reason"),
    [
        (200, CONTENT[:100], "the connection failed"),
        (200, CONTENT.upper(), "does not match its checksum"),
        (404, CONTENT, "the server answered 404"),
    ],
    ids=["cut", "wrong", "gone"],
)
def test_a_failed_download_leaves_nothing_behind(source, server, downloads, status, body, reason):
    server.status, server.body = status, body
    with pytest.raises(ib.InputError, match=reason):
        source.find(None)
    assert list(downloads.iterdir()) == []
    server.status, server.body = 200, CONTENT
    assert source.find(None).read_bytes() == CONTENT


def test_with_no_connection_the_error_gives_the_address_and_the_place(source, downloads):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"http://127.0.0.1:{deaf.getsockname()[1]}/sales.rda"
        with pytest.raises(ib.InputError, match="the connection failed") as error:
            replace(source, address=address).find(None)
    assert f"save {address} in {downloads}" in str(error.value)


def test_with_a_named_folder_nothing_is_downloaded(source, server, tmp_path, monkeypatch):
    with pytest.raises(ib.InputError, match="not a folder"):
        source.find(tmp_path / "absent")
    monkeypatch.setenv("INVBENCH_DATA", str(tmp_path))
    with pytest.raises(ib.InputError, match=f"INVBENCH_DATA names.*from {source.address}"):
        source.find(None)
    (tmp_path / "sales.rda").write_text("mine")
    with pytest.raises(ib.InputError, match="does not match its checksum"):
        source.find(None)
    assert ((tmp_path / "sales.rda").read_text(), server.requests) == ("mine", 0)


def test_a_missing_package_names_the_extra(source):
    with pytest.raises(ImportError, match=r"\[data\]"):
        replace(source, package="not_installed").find(None)
