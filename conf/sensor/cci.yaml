# The official ESA CCI COMBINED or PASSIVE daily files, from v02.2 on. Keep one product to a folder.
name: ESA CCI
kind: passive
band: MODEL
source: {layout: grid, files: "cci/**/ESACCI-SOILMOISTURE-L3S-SSMV-*-{year}{month}{day}000000-fv*.nc"}
download:
  provider: http
  url: "https://dap.ceda.ac.uk/neodc/esacci/soil_moisture/data/daily_files/COMBINED/v09.2/{year}/ESACCI-SOILMOISTURE-L3S-SSMV-COMBINED-{year}{month}{day}000000-fv09.2.nc"
variables:
  # v02.2 states its valid range in the wrong units.
  sm: {name: sm, units: m3 m-3, ignore: [valid_range]}
  noise: {name: sm_uncertainty, units: m3 m-3, ignore: [valid_range]}
