"""Finds a published dataset on this machine, or downloads it. Either way its hash is checked."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from experiments.records.provenance import file_hash
from tkus import InputError
from tkus.core.files import cache_folder

_CONNECT_SECONDS, _READ_SECONDS = 3, 15
_REPORT_SECONDS = 0.25


class Unavailable(InputError):
    """`reason` holds no path of this machine, so that it can go into a report."""

    def __init__(self, reason: str, advice: str) -> None:
        super().__init__(f"{reason}. {advice}")
        self.reason = reason


class _Bar:
    """The part of tqdm's interface that pooch calls."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self.total = self._received = 0
        self._report, self._next = report, 0.0

    def update(self, size: int) -> None:
        self._received += size
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + _REPORT_SECONDS
            self._report(min(self._received / self.total, 0.99) if self.total else 0)

    def reset(self) -> None:
        pass

    def close(self) -> None:
        self._report(1)


def fetch(
    file: str, sha256: str, url: str, may_download: bool, report: Callable[[float], None]
) -> Path:
    cache = cache_folder() / "datasets"
    folders = [Path(f) for f in (os.environ.get("TKUS_DATA_DIR"), "data") if f]
    for path in (folder / file for folder in folders):
        if path.is_file():
            if file_hash(path) != sha256:
                raise Unavailable(
                    f"{file} is not the published file: its sha256 differs",
                    f"Remove {path}, or mine it as your own with dataset={path}",
                )
            return path
    if (cache / file).is_file() and file_hash(cache / file) == sha256:
        return cache / file

    cause = _download(url, sha256, cache / file, report) if may_download else "download=false"
    if cause:
        raise Unavailable(
            f"{file} could not be had from {url} ({cause})",
            f"Put it in {folders[0].resolve()}, or add stand_in=true to use generated data, "
            "or try: python run.py dataset=demo",
        )
    return cache / file


def _download(url: str, sha256: str, target: Path, report: Callable[[float], None]) -> str | None:
    """Return what went wrong, if anything. Only a whole and checked file reaches `target`."""
    import pooch
    import requests

    pooch.get_logger().setLevel("WARNING")
    timeout = (_CONNECT_SECONDS, _READ_SECONDS)
    downloader = pooch.HTTPDownloader(progressbar=_Bar(report), chunk_size=2**16, timeout=timeout)
    try:
        pooch.retrieve(url, f"sha256:{sha256}", target.name, target.parent, downloader=downloader)
    except requests.HTTPError as error:
        return f"HTTP status {getattr(error.response, 'status_code', 'unknown')}"
    except (requests.ConnectionError, requests.Timeout):
        return "no connection"
    except requests.exceptions.ChunkedEncodingError:
        return "the transfer was cut"
    except requests.RequestException as error:
        return type(error).__name__
    except ValueError:
        return "what arrived has the wrong sha256"
    except OSError as error:
        return f"the cache cannot be written: {error.strerror}"
    return None
