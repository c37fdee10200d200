# GLDAS Noah 2.0. Its forcing is not that of 2.1, so the two are never read as one series.
defaults: [gldas_images, _self_]

name: GLDAS 2.0
period: {from: 1948-01-01, to: 2014-12-31}
source: {files: "**/GLDAS_NOAH025_3H.A{year}{month}{day}.{hour}{minute}.020.nc4"}
download: {version: "2.0"}
