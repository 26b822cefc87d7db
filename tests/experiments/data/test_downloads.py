"""Finding and downloading datasets, against a server on the loopback address."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from experiments.data import downloads
from experiments.data.downloads import Unavailable, fetch

CONTENT = b"1[2] -1 -2\n" * 20_000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        """The path lists the answers to give in turn, and the last of them from then on."""
        answers, turn = self.path[1:].split(","), self.server.asked.count(self.path)
        self.server.asked.append(self.path)
        answer = answers[min(turn, len(answers) - 1)]
        if answer == "drop":
            return
        bodies = {"cut": CONTENT[:1000], "wrong": CONTENT[::-1]}
        self.send_response({"missing": 404, "busy": 503}.get(answer, 200))
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(bodies.get(answer, CONTENT))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def pauses(monkeypatch):
    pauses = []
    monkeypatch.setattr(downloads.time, "sleep", pauses.append)
    return pauses


@pytest.fixture
def get(tmp_path, monkeypatch, pauses):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TKUS_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("TKUS_DATA_DIR", str(tmp_path / "given"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{server.server_port}"
        yield lambda path, report=lambda _: None: fetch("D.txt", SHA256, url + path, True, report)
        server.shutdown()


def test_a_download_shows_progress_and_is_cached(get):
    shares = []
    path = get("/good", shares.append)
    assert path.read_bytes() == CONTENT
    assert 0 < shares[0] < shares[-1] == 1
    assert get("/missing") == path


@pytest.mark.parametrize(
    ("path", "cause"),
    [("/cut", "transfer was cut"), ("/wrong", "wrong sha256"), ("/missing", "404")],
)
def test_a_bad_download_leaves_nothing(get, tmp_path, path, cause):
    with pytest.raises(Unavailable, match=cause):
        get(path)
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]


def test_a_flaky_server_is_asked_again_after_longer_and_longer_pauses(get, pauses):
    assert get("/busy,drop,cut,good").read_bytes() == CONTENT
    assert pauses == [0, 0.5, 1, 2]


def test_only_what_may_pass_is_retried(get, pauses):
    with pytest.raises(Unavailable, match=r"404\)"):
        get("/missing,good")
    with pytest.raises(Unavailable, match="503, in 4 attempts"):
        get("/busy")
    assert len(pauses) == 1 + 4


def test_a_damaged_cache_is_replaced(get):
    get("/good").write_bytes(b"junk")
    assert get("/good").read_bytes() == CONTENT


def test_the_order_of_folders_and_the_check_of_local_files(get, tmp_path):
    get("/good")
    for folder in (tmp_path / "data", tmp_path / "given"):
        folder.mkdir()
        (folder / "D.txt").write_bytes(CONTENT)
        assert get("/missing").resolve() == folder / "D.txt"
    (tmp_path / "given" / "D.txt").write_bytes(b"mine")
    with pytest.raises(Unavailable, match="not the published file"):
        get("/good")
    assert (tmp_path / "given" / "D.txt").read_bytes() == b"mine"
