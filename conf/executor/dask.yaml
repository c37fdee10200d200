# A Dask cluster whose workers share the file system. Give executor.address.
kind: dask
