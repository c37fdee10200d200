# The same at X band. Albedo, mixing and roughness are unverified.
defaults: [lprm_c, _self_]

inputs:
  tb_h: {name: tb_10h}
  tb_v: {name: tb_10v}
  tb_higher: {name: tb_18v}
frequency_ghz: 10.65
albedo: 0.06
mixing: 0.127
roughness: 0.18
tb_error_k: 0.6           # CECR
