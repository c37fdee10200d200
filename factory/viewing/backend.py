"""The xarray backend. xarray imports this module whenever it opens a file, so it stays light."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint


class RecordBackend(BackendEntrypoint):
    """Opens a record with `xarray.open_dataset(path, engine="smfactory", product=...)`."""

    description = "Open a soil moisture record: a build, a release, or official CCI or C3S files"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        product: str | None = None,
        mask_and_scale: bool = True,
        decode_times: bool = True,
    ) -> xr.Dataset:
        from factory.viewing.dataset import lazy_dataset
        from factory.viewing.opening import open_record

        return xr.decode_cf(
            lazy_dataset(open_record(os.fspath(filename_or_obj), product)),
            mask_and_scale=mask_and_scale,
            decode_times=decode_times,
            decode_timedelta=False,
            drop_variables=drop_variables,
        )
