# The same means under the names that the c3s_sm package reads.
defaults: [monthly, _self_]

file_name: "C3S-SOILMOISTURE-L3S-{data_type}-{name}-{date}000000-TCDR-v{version}.0.nc"
