# SVR table 7. The provider's layout is not public: this one is a stack of daily grids a year.
name: SSM/I
platform: DMSP
kind: passive
band: K194
bit: 2
period: {from: 1987-07-09, to: 2007-12-31}
source: {layout: grid, files: "ssmi/LPRM-SSMI_L3_D_{year}.nc"}
variables:
  time: {name: scantime}
  sm: {name: soil_moisture_ku, units: percent}
  noise: {name: sm_ku_error, units: m3 m-3, ignore: [units]}
overpass: descending
valid_range: {above: 0, at_most: 1}
