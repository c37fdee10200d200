"""All downloads of a request: logins, listings and the disk first, then a few files at once."""

import shutil
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from factory.core.progress import Progress
from factory.download import saving
from factory.download.cds import CdsProvider
from factory.download.earthdata import EarthdataProvider
from factory.download.ftp import FtpProvider
from factory.download.http import HttpProvider
from factory.download.needs import record_cut
from factory.download.remote import (
    DownloadFailed,
    Listing,
    Need,
    NotThere,
    Provider,
    Refused,
    RemoteFile,
)
from factory.errors import Fault, RecipeError
from factory.io.files import refuse_links_leaving
from factory.spec.download import CdsDownload, Download, EarthdataDownload, FtpDownload

_MOST_FAILURES = 8  # after which a server is taken to be down


@dataclass
class Delivery:
    """The downloads of one sensor, or of a recipe's pinned files, and what became of them."""

    name: str
    listing: Listing
    need: Need | None = None
    provider: Provider | None = None
    saved: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The bytes to download, as far as they are known."""
        return sum(file.expected_size or 0 for file in self.listing.wanted)

    def new_files(self, root: Path, dry_run: bool) -> dict[str, int]:
        """The size of each file that was saved, or in a dry run would be."""
        if dry_run:
            return {file.path: file.expected_size or 0 for file in self.listing.wanted}
        return {path: (root / path).stat().st_size for path in sorted(self.saved)}


def provider_of(download: Download) -> Provider:
    if isinstance(download, EarthdataDownload):
        return EarthdataProvider(download)
    if isinstance(download, CdsDownload):
        return CdsProvider(download)
    return FtpProvider(download) if isinstance(download, FtpDownload) else HttpProvider(download)


def listed(need: Need, provider: Provider) -> Delivery:
    try:
        listing = saving.with_retries(partial(provider.listing, need), threading.Event())
    except DownloadFailed as error:
        return Delivery(need.key, Listing(), need, provider, failures=[str(error)])
    return Delivery(need.key, listing, need, provider)


def disk_faults(root: Path, deliveries: Sequence[Delivery]) -> Iterator[Fault]:
    nearest = next(path for path in (root, *root.parents) if path.exists())
    size, free = sum(own.size for own in deliveries), shutil.disk_usage(nearest).free
    if size > free:
        problem = f"the downloads need about {size / 1e9:,.2f} GB, "
        problem += f"and the disk of {nearest} has {free / 1e9:,.2f} GB."
        yield Fault("data", problem, "Free some, move data=, or take less with period.from=.")


def download(root: Path, deliveries: Sequence[Delivery], at_once: int, progress: Progress) -> None:
    """Get all that is wanted. A failure is noted in its delivery, and the others go on."""
    if faults := list(disk_faults(root, deliveries)):
        raise RecipeError(faults)
    paths = [file.path for own in deliveries for file in own.listing.wanted]
    refuse_links_leaving(root, paths)
    root.mkdir(parents=True, exist_ok=True)
    for folder in {(root / path).parent for path in paths}:
        saving.remove_leftovers(folder)
    for delivery in deliveries:
        if delivery.listing.wanted:
            _deliver(root, delivery, at_once, progress)
        listing = delivery.listing
        if listing.gaps and not (delivery.saved or listing.present or delivery.failures):
            delivery.failures.append("the provider has none of its files. Check `download`.")


def _deliver(root: Path, delivery: Delivery, at_once: int, progress: Progress) -> None:
    need, listing, stop = delivery.need, delivery.listing, threading.Event()
    try:
        if delivery.provider:
            delivery.provider.log_in()
    except DownloadFailed as error:
        delivery.failures.append(str(error))
        return
    if need and listing.is_cut:
        record_cut(need)
    save = partial(saving.save, root=root, declared=need.sensor.source.checksum if need else None)
    progress(delivery.name, 0, len(listing.wanted))
    pool, lacking = ThreadPoolExecutor(at_once), dict[str, NotThere]()
    try:
        files = {
            pool.submit(saving.with_retries, partial(save, file, stop=stop), stop): file
            for file in listing.wanted
        }
        for done, future in enumerate(as_completed(files), 1):
            try:
                delivery.saved += future.result()
            except DownloadFailed as error:
                if need and isinstance(error, NotThere):
                    lacking |= {files[future].label: error} if files[future].is_needed else {}
                elif _gives_up(delivery, files[future], error):
                    break
            progress(delivery.name, done, len(files))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    listing.gaps = sorted([*listing.gaps, *lacking])
    if lacking and not (delivery.saved or listing.present):
        listing.notes.append(str(lacking[min(lacking)]))


def _gives_up(delivery: Delivery, file: RemoteFile, error: DownloadFailed) -> bool:
    """Note a failure, and return whether the remaining files are not worth trying."""
    delivery.failures.append(f"{file.path}: {error}")
    if len(delivery.failures) >= _MOST_FAILURES:
        delivery.failures.append("too many downloads failed, so the rest were not tried.")
        return True
    return isinstance(error, Refused)
