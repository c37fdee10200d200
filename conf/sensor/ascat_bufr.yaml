# EUMETSAT's Level-2 orbits as BUFR. The variables are ecCodes keys.
name: ASCAT-L2
platform: Metop
kind: active
band: C53
bit: 256
source: {layout: swath, files: "ascat_orbit/**/M0*-ASCA-ASCSM*-{year}{month}{day}{hour}{minute}{second}.*.bfr"}
variables:
  sm: {name: surfaceSoilMoisture, units: percent}
  noise: {name: estimatedErrorInSurfaceSoilMoisture, units: percent}
  frozen_probability: {name: frozenLandSurfaceFraction, units: percent}
flag:
  frozen: {variable: frozen_probability, above: 50}
