defaults: [cci, _self_]

kind: active
source: {files: "cci/**/ESACCI-SOILMOISTURE-L3S-SSMS-*-{year}{month}{day}000000-fv*.nc"}
download:
  url: "https://dap.ceda.ac.uk/neodc/esacci/soil_moisture/data/daily_files/ACTIVE/v09.2/{year}/ESACCI-SOILMOISTURE-L3S-SSMS-ACTIVE-{year}{month}{day}000000-fv09.2.nc"
variables:
  sm: {units: percent}
  noise: {units: percent}
