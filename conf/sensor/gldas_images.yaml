# GLDAS Noah 2.1 as NASA distributes it: a file every three hours.
defaults: [gldas, _self_]

source:
  layout: grid
  files: "GLDAS_NOAH025_3H.2.1/{year}/*/GLDAS_NOAH025_3H.A{year}{month}{day}.{hour}{minute}.021.nc4"
