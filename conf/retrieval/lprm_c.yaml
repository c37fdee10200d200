# LPRM at C band for an AMSR-like radiometer. Rename the inputs to those of your files.
method: lprm
inputs:
  tb_h: {name: tb_6h, units: K}
  tb_v: {name: tb_6v, units: K}
  tb_higher: {name: tb_10v, units: K}
  tb_ka: {name: tb_36v, units: K}
  incidence: 55
  sand: {name: sand}  # a fraction, as is clay
  clay: {name: clay}
  bulk_density: {name: bulk_density, units: g cm-3}
frequency_ghz: 6.925
albedo: 0.05              # this and the next four are unverified
mixing: 0.115
roughness: 0.09
roughness_slope: 0
atmosphere: 0.01
ka_line: [0.893, 44.8]    # as in the LPRM testbed
max_vod: 0.8              # our choice
max_rfi_k: 5              # unverified
tb_error_k: 0.3           # CECR
temperature_error_k: 2.5  # CECR
albedo_error: 0.005       # our choice
roughness_error: 0.02     # our choice
