"""Finds a published dataset on this machine, or downloads it. Either way its hash is checked."""

import os
import shlex
import time
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path

from tkus import InputError
from tkus.core.files import cache_folder

from ..records.provenance import file_hash

_CONNECT_SECONDS, _READ_SECONDS = 3, 15
_PAUSES_SECONDS = (0.5, 1, 2)
_PASSING_STATUSES = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class Unavailable(InputError):
    """`reason` holds no path of this machine, so that it can go into a report."""

    def __init__(self, reason: str, advice: str) -> None:
        super().__init__(f"{reason}. {advice}")
        self.reason = reason


def find(file: str, sha256: str) -> Path | None:
    for path in (folder / file for folder in _folders()):
        if path.is_file():
            if file_hash(path) != sha256:
                raise Unavailable(
                    f"{file} is not the published file: its sha256 differs",
                    f"Remove {path}, or mine it as your own with " + shlex.quote(f"dataset={path}"),
                )
            return path
    cached = _cached(file)
    return cached if cached.is_file() and file_hash(cached) == sha256 else None


def fetch(
    file: str, sha256: str, url: str, may_download: bool, report: Callable[[float], None]
) -> Path:
    if path := find(file, sha256):
        return path
    cause = _download(url, sha256, _cached(file), report) if may_download else "download=false"
    if cause:
        places = [str(folder.resolve()) for folder in [*_folders(), _cached(file).parent]]
        raise Unavailable(
            f"{file} could not be had from {url} ({cause})",
            f"It is not in {' or '.join(places)}. Put it in the first, or add stand_in=true to "
            "use generated data, or try: python run.py dataset=demo",
        )
    return _cached(file)


def _folders() -> list[Path]:
    return [Path(folder) for folder in (os.environ.get("TKUS_DATA_DIR"), "data") if folder]


def _cached(file: str) -> Path:
    return cache_folder() / "datasets" / file


def _download(url: str, sha256: str, target: Path, report: Callable[[float], None]) -> str | None:
    """Return what went wrong, if anything. Only a whole and checked file reaches `target`."""
    import pooch
    import requests

    def transfer(url: str, draft: str, _: object) -> None:
        with requests.get(url, stream=True, timeout=(_CONNECT_SECONDS, _READ_SECONDS)) as response:
            response.raise_for_status()
            size = int(response.headers.get("content-length", 0))
            with Path(draft).open("wb") as file:
                for chunk in response.iter_content(2**16):
                    file.write(chunk)
                    report(min(file.tell() / size, 0.99) if size else 0)
        report(1)

    pooch.get_logger().setLevel("WARNING")
    for pause in (0, *_PAUSES_SECONDS):  # Only what may go right next time is tried again.
        time.sleep(pause)
        try:
            pooch.retrieve(url, f"sha256:{sha256}", target.name, target.parent, downloader=transfer)
            return None
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", 0)
            cause = f"HTTP status {status}"
            if status < 500 and status not in _PASSING_STATUSES:
                return cause
        except (requests.ConnectionError, requests.Timeout):
            cause = "no connection"
        except requests.exceptions.ChunkedEncodingError:
            cause = "the transfer was cut"
        except requests.RequestException as error:
            return type(error).__name__
        except ValueError:
            cause = "what arrived has the wrong sha256"
        except OSError as error:
            return f"the cache cannot be written: {error.strerror}"
    return f"{cause}, in {1 + len(_PAUSES_SECONDS)} attempts"
