"""The places that `smfactory fetch` downloads from. No credential ever stands here."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from factory.spec.base import Model, Text, invalid

_IN_ADDRESSES = ("year", "yy", "month", "day", "doy", "hour", "minute", "second", "cell")


def _address(*schemes: str) -> AfterValidator:
    def checked(url: str) -> str:
        parts = urlsplit(url)
        if "@" in parts.netloc:
            raise invalid("it holds a login.", "Remove it, and put it into ~/.netrc.")
        if parts.scheme not in schemes or not parts.hostname or parts.port == 0:
            raise invalid("it is no address of this provider.", f"Begin it with {schemes[0]}://.")
        for name in re.findall(r"\{(\w*)\}", url):
            if name not in _IN_ADDRESSES:
                raise invalid(
                    f"{{{name}}} cannot be filled in.", f"Use {', '.join(_IN_ADDRESSES)}."
                )
        return url

    return AfterValidator(checked)


WebAddress = Annotated[str, _address("https", "http")]


class HttpDownload(Model):
    """Files whose addresses follow from the date or the cell."""

    provider: Literal["http"]
    """The kind of server."""
    url: WebAddress
    """A file's address, with placeholders such as `{year}`, `{month}`, `{day}` and `{cell}`."""
    step_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24] = 24
    """The hours from one file to the next, for an address with `{hour}`."""


class FtpDownload(Model):
    """Files in the folders of an FTP server."""

    provider: Literal["ftp"]
    """The kind of server."""
    url: Annotated[str, _address("ftp")]
    """A file's address with placeholders. Its last part may also hold `*`."""
    register_at: Text | None = None
    """The page that gives out accounts. Without it, and without a login, access is anonymous."""


class ServerGrid(Model):
    """A global image of (time, lat, lon), both rising, of which OPeNDAP cuts out the domain."""

    south: float
    """The latitude of the first row's centre."""
    step: float = Field(gt=0)
    """The spacing in degrees. The rows end at 90 N, and the columns start at 180 W."""


class EarthdataDownload(Model):
    """A collection in NASA's Common Metadata Repository (CMR)."""

    provider: Literal["earthdata"]
    """The kind of server."""
    short_name: Annotated[str, Field(pattern=r"^[\w.-]+$")]
    """The collection's short name, such as SPL3SMP."""
    version: Annotated[str, Field(pattern=r"^[\w.-]+$")]
    """The collection's version. Quote it in YAML."""
    subset: ServerGrid | None = None
    """The grid, if only the domain and the declared variables are to be downloaded."""


class CdsDownload(Model):
    """A data set of the Copernicus Climate Data Store, which is asked for month by month."""

    provider: Literal["cds"]
    """The kind of server."""
    dataset: Annotated[str, Field(pattern=r"^[\w-]+$")]
    """The data set's name, such as reanalysis-era5-land."""
    request: dict[Text, str | tuple[str, ...]]
    """The request's keys, without `year`, `month`, `day` and `area`."""
    subset: bool = False
    """Whether the data set takes an `area`, so that only the domain is downloaded."""


Download = Annotated[
    HttpDownload | FtpDownload | EarthdataDownload | CdsDownload, Field(discriminator="provider")
]


class PinnedFile(Model):
    """A file whose content is known beforehand."""

    size: int = Field(ge=1)
    """Its size in bytes."""
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    """Its checksum."""


class PinnedFiles(Model):
    """A fixed set of files. A sensor that reads one of them is not downloaded otherwise."""

    url: WebAddress
    """The folder on the server that corresponds to `data`."""
    files: dict[Text, PinnedFile]
    """The files, by their paths under `data`."""
