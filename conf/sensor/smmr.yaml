# SVR table 8. The provider's layout is not public: this one follows the other LPRM grids.
name: SMMR
platform: Nimbus 7
kind: passive
band: C66
bit: 1
period: {from: 1978-10-25, to: 1987-08-20}
source: {layout: grid, files: "smmr/{year}/LPRM-SMMR_L3_{direction}_{year}{month}{day}.nc"}
variables:
  time: {name: scantime}
  sm: {name: soil_moisture_c, units: percent}
  noise: {name: sm_c_error, units: m3 m-3, ignore: [units]}
overpass: {variable: direction, ascending: A, descending: D}
keep: {overpass: descending}
valid_range: {above: 0, at_most: 1}
