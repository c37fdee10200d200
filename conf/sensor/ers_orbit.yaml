# ESA's reprocessed ERS-2 orbits. The time is in the name only, so a whole orbit shares its start.
name: ESCAT
platform: ERS-2
kind: active
band: C53
bit: 128
source: {layout: swath, files: "ers_orbit/**/ASPS20_H_{yy}{month}{day}{hour}{minute}{second}.nc"}
variables:
  time: {from_name: true}
  sm: {name: SSM, units: percent}
  noise: {name: SSM_NOISE, units: percent}
  frozen_probability: {name: Frozen, units: percent}
flag:
  frozen: {variable: frozen_probability, above: 50}
