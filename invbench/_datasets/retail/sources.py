"""Finding a published file: in the user's folder, in a package, or by download."""

import hashlib
import os
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from invbench._datasets.cache import cache_dir
from invbench._errors import InputError, require

VARIABLE = "INVBENCH_DATA"


@dataclass(frozen=True)
class Source:
    """A file that is not ours to distribute. It has an address, or comes with a package.

    Attributes:
        name: The file's own name.
        sha256: Its checksum.
        address: Where to download it.
        package: The module whose folder `data` holds it.
    """

    name: str
    sha256: str
    address: str = ""
    package: str = ""

    def find(self, data_dir: str | Path | None) -> Path:
        """The file, once its checksum is right. Where a folder is named, nothing is downloaded."""
        named = data_dir or os.environ.get(VARIABLE)
        folder = Path(named).expanduser() if named else cache_dir() / "downloads"
        given_by = "--data-dir" if data_dir else VARIABLE
        if named and not folder.is_dir():
            raise InputError(f"{given_by} names {folder}, which is not a folder. Give one.")
        path = folder / self.name
        if self.package and not path.is_file():
            path = self._installed()
        elif not named and not (path.is_file() and self._is_intact(path)):
            self._download(path)
        if not path.is_file():
            raise InputError(
                f"There is no {self.name} in {folder}, which {given_by} names. "
                f"Save it there from {self.address}, or name no folder to have it downloaded."
            )
        if not self._is_intact(path):
            raise InputError(
                f"{path} does not match its checksum, so scores would not be comparable. "
                f"Get it again from {self.address}."
            )
        return path

    def _is_intact(self, path: Path) -> bool:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256

    def _installed(self) -> Path:
        if (spec := find_spec(self.package)) is None:  # It is slow to import, and need not be.
            require(self.package, extra="data", purpose="This data set")
        assert spec is not None
        return Path(str(spec.origin)).parent / "data" / self.name

    def _download(self, path: Path) -> None:
        require("pooch", extra="data", purpose=f"Downloading {self.name}")
        import pooch

        pooch.get_logger().setLevel("WARNING")
        print(f"Downloading {self.address}", file=sys.stderr)
        downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=30)
        try:
            pooch.retrieve(self.address, self.sha256, path.name, path.parent, None, downloader)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Could not download {self.name}: {_reason(error)}. Try again, or save "
                f"{self.address} in {path.parent}, or in a folder that you name with --data-dir "
                f"or the variable {VARIABLE}."
            ) from None


def _reason(error: Exception) -> str:
    import requests

    if isinstance(error, requests.HTTPError):
        return f"the server answered {error.response.status_code}"
    if isinstance(error, requests.RequestException):
        return "the connection failed"
    if isinstance(error, OSError):
        return f"it cannot be saved ({error})"
    return "what arrived does not match its checksum"
