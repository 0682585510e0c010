# Corners of the GF180MCU 3.3 V and 6 V MOSFETs from the typical models and the foundry's published limits.
#
#   git clone https://github.com/google/globalfoundries-pdk-libs-gf180mcu_fd_pr
#   export GF180_MODELS=$PWD/globalfoundries-pdk-libs-gf180mcu_fd_pr/models/ngspice
#   corner-extract job.yaml      # new corners
#   pcm-sim job.yaml --audit     # the foundry's own corners against the same limits
#
# The limits are from the electrical specifications in google/gf180mcu-pdk (Apache-2.0). The sigmas are
# estimates: they bound the moves and choose among equally accurate corners.
version: 1
models:
  - file: $GF180_MODELS/design.ngspice
  - {file: $GF180_MODELS/sm141064.ngspice, section: typical}
set: {sw_stat_global: 0, sw_stat_mismatch: 0}   # The PDK is random by default.
temperature: 25

devices:
  n3: {model: nmos_3p3, type: nmos, w: 10u, l: 0.28u, vdd: 3.3}
  p3: {model: pmos_3p3, type: pmos, w: 10u, l: 0.28u, vdd: 3.3}
  n6: {model: nmos_6p0, type: nmos, w: 10u, l: 0.7u, vdd: 6}
  p6: {model: pmos_6p0, type: pmos, w: 10u, l: 0.55u, vdd: 6}

x-vt: &vt {measure: vth_gm, vds: 50m}
x-idsat: &idsat {measure: idsat, unit: uA/um}
pcm:
  n3_vt:    {<<: *vt, device: n3, lsl: 0.53, target: 0.63, usl: 0.73}
  p3_vt:    {<<: *vt, device: p3, lsl: -0.85, target: -0.73, usl: -0.61}
  n6_vt:    {<<: *vt, device: n6, lsl: 0.61, target: 0.73, usl: 0.85}
  p6_vt:    {<<: *vt, device: p6, lsl: -0.98, target: -0.85, usl: -0.72}
  n3_idsat: {<<: *idsat, device: n3, lsl: 430, target: 510, usl: 590}
  p3_idsat: {<<: *idsat, device: p3, lsl: -290, target: -250, usl: -210}
  n6_idsat: {<<: *idsat, device: n6, lsl: 480, target: 570, usl: 660}
  p6_idsat: {<<: *idsat, device: p6, lsl: -340, target: -290, usl: -240}
  # With no limits it is not fitted, only measured in each section.
  ring:     {measure: ring_delay, nmos: n3, pmos: p3, stages: 7, unit: ps}

parameters:
  thin_oxide:  {model: [nmos_3p3, pmos_3p3], scale: toxe, sigma: 1.5%}
  thick_oxide: {model: [nmos_6p0, pmos_6p0], scale: toxe, sigma: 1.5%}
  gate_length: {model: [nmos_3p3, pmos_3p3, nmos_6p0, pmos_6p0], shift: xl, sigma: 6n}
  n3_vth0: {model: nmos_3p3, shift: vth0, sigma: 35m}
  p3_vth0: {model: pmos_3p3, shift: vth0, sigma: 35m}
  n6_vth0: {model: nmos_6p0, shift: vth0, sigma: 35m}
  p6_vth0: {model: pmos_6p0, shift: vth0, sigma: 35m}
  # Where a card has terms in 1/L, 1/W and 1/LW, they are scaled too, so that every size moves alike.
  n3_u0:   {model: nmos_3p3, scale: [u0, lu0, wu0, pu0], sigma: 4%}
  p3_u0:   {model: pmos_3p3, scale: [u0, lu0, wu0, pu0], sigma: 4%}
  n6_u0:   {model: nmos_6p0, scale: [u0, lu0, wu0, pu0], sigma: 4%}
  p6_u0:   {model: pmos_6p0, scale: u0, sigma: 4%}
  n3_vsat: {model: nmos_3p3, scale: [vsat, lvsat, wvsat, pvsat], sigma: 4%}
  p3_vsat: {model: pmos_3p3, scale: vsat, sigma: 4%}
  n6_vsat: {model: nmos_6p0, scale: [vsat, lvsat, wvsat, pvsat], sigma: 4%}
  p6_vsat: {model: pmos_6p0, scale: vsat, sigma: 4%}

corners:
  max_overshoot: 1%
