# GLDAS Noah 2.1 as NASA distributes it: a file every three hours, whole or cut to some variables.
defaults: [gldas, _self_]

source:
  layout: grid
  files: "**/GLDAS_NOAH025_3H.A{year}{month}{day}.{hour}{minute}.021.nc4"
download:
  provider: earthdata
  short_name: GLDAS_NOAH025_3H
  version: "2.1"
  subset: {south: -59.875, step: 0.25}
variables:
  temperature: {optional: true}
  snow: {optional: true}
