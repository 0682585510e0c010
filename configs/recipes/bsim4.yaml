# BSIM4: one card for all sizes. The bounds keep clear of the values that its checker clamps or refuses.
# docs/jobs/compile.md describes the keys of a recipe.
card: {level: 54, version: 4.8.2, binunit: 2, mobmod: 0, tnom: temperature, toxe: tox, toxm: tox,
       xj: "min(0.5*lmin, 1.5e-7)", ndep: "min(5e10/lmin, 2e18)", w0: 1e-7+wmin, b1: 1e-7+wmin, pscbe2: 1e-20,
       dlc: 0, dwc: 0, dwj: 0, dlcig: 0, dlcigd: 0}   # or they would follow the fitted lint and wint
carry: {cgso: cgso, cgdo: cgdo, cgbo: cgbo, cgsl: cgsl, cgdl: cgdl, cf: cf, cjs: [cjs, cj], cjsws: [cjsws, cjsw],
        cjswgs: [cjswgs, cjswg], mjs: [mjs, mj], mjsws: [mjsws, mjsw], pbs: [pbs, pb], pbsws: [pbsws, pbsw],
        dlc: [dlc, lint], dwc: [dwc, wint]}
parameters:
  # A large device
  vth0:    {start: vth, min: vth-1, max: vth+1, scale: 0.1, size_terms: [l, w, p]}
  k1:      {start: 0.4, min: 0.01, max: 3, scale: 0.2, needs: body_biases, size_terms: [l, w]}
  k2:      {start: 0, min: -0.3, max: 0.3, scale: 0.04, needs: body_biases, size_terms: [l, w, p]}
  u0:      {start: "min(kp*tox/3.45e-11, 0.5)", min: 1e-4, max: 0.9, scale: 0.4*kp*tox/3.45e-11, size_terms: [l, w, p]}
  ua:      {start: 0, min: -5e-9, max: 2e-8, scale: 1e-9, size_terms: [l, w, p]}
  ub:      {start: 1e-18, min: 0, max: 5e-17, scale: 1e-18, size_terms: [l, w]}
  uc:      {start: 0, min: -5e-10, max: 1e-9, scale: 1e-10, needs: body_biases, size_terms: [l, w]}
  voff:    {start: -0.1, min: -0.5, max: 0.2, scale: 0.06, size_terms: [w, p]}
  nfactor: {start: 1, min: 0, max: 10, scale: 1, size_terms: [l, w]}
  minv:    {start: 0, min: -3, max: 3, scale: 1, size_terms: l}
  a0:      {start: 1, min: 0, max: 10, scale: 1, size_terms: [l, w]}
  ags:     {start: 0.2, min: -0.3, max: 10, scale: 1, size_terms: l}
  keta:    {start: 0, min: -0.1, max: 0.5, scale: 0.04, needs: body_biases, size_terms: l}
  # Saturation and output conductance
  vsat:    {start: 1e5, min: 2e4, max: 1e6, scale: 5e4, size_terms: [l, w, p]}
  delta:   {start: 0.01, min: 1e-3, max: 0.2, scale: 0.03, size_terms: l}
  pclm:    {start: 1, min: 0.01, max: 20, scale: 1, size_terms: l}
  pdiblc1: {start: 0.1, min: 0, max: 5, scale: 0.3, needs: lengths}
  pdiblc2: {start: 0.003, min: 1e-4, max: 0.3, scale: 0.01, size_terms: l}
  drout:   {start: 0.5, min: 0.005, max: 5, scale: 0.3, needs: lengths}
  pvag:    {start: 0, min: 0, max: 20, scale: 1}
  fprout:  {start: 0, min: 0, max: 1e5, scale: 300}
  pdits:   {start: 0, min: 0, max: 10, scale: 0.05}
  pditsd:  {start: 0, min: -1/vdd, max: 5/vdd, scale: 1/vdd}
  eta0:    {start: 0.02, min: 0, max: 5, scale: 0.1, size_terms: [l, w]}
  etab:    {start: 0, min: -1, max: 0, scale: 0.05, needs: body_biases}
  alpha1:  {start: 0, min: 0, max: 100, scale: 1}
  beta0:   {start: 15, min: 3, max: 60, scale: 5}
  # Length. The small scales of lint and wint restrain them firmly: the terms in 1/L and 1/W can stand in for
  # them, and left loose they drift up and make all those terms steep at the smallest sizes.
  lint:    {start: 0, min: -0.3*lmin, max: 0.35*lmin, scale: 0.02*lmin, needs: lengths}
  rdsw:    {start: 100*vdd, min: 0, max: 2e4, scale: 100*vdd, needs: lengths, size_terms: w}
  prwg:    {start: 0, min: 0, max: 10, scale: 0.5, needs: lengths}
  prwb:    {start: 0, min: -0.5, max: 1, scale: 0.2, needs: [lengths, body_biases]}
  dvt0:    {start: 1, min: 0, max: 50, scale: 2, needs: lengths}
  dvt1:    {start: 0.5, min: 0.02, max: 5, scale: 0.3, needs: lengths}
  dvt2:    {start: 0, min: -0.2, max: 0.1, scale: 0.05, needs: [lengths, body_biases]}
  lpe0:    {start: 0.5*lmin, min: -0.25*lmin, max: 30*lmin, scale: lmin, needs: lengths}
  lpeb:    {start: 0, min: -0.25*lmin, max: 30*lmin, scale: lmin, needs: [lengths, body_biases]}
  dvtp0:   {start: 0.3*lmin, min: 0, max: 1e-4, scale: 10*lmin, needs: lengths}
  dvtp1:   {start: 0.1/vdd, min: 0, max: 10/vdd, scale: 0.5/vdd, needs: lengths}
  dsub:    {start: 0.5, min: 0.01, max: 5, scale: 0.3, needs: lengths}
  cdsc:    {start: 2.4e-4, min: 0, max: 0.5, scale: 0.01, needs: lengths}
  cdscd:   {start: 0, min: 0, max: 0.1, scale: 0.003, needs: lengths}
  voffl:   {start: 0, min: -0.2*lmin, max: 0.2*lmin, scale: 0.03*lmin, needs: lengths}
  up:      {start: 0, min: -1, max: 0.8, scale: 0.2, needs: many_lengths}
  lp:      {start: 5*lmin, min: lmin, max: 50*lmin, scale: 5*lmin, needs: many_lengths}
  # Width
  wint:    {start: 0, min: -0.5*wmin, max: 0.35*wmin, scale: 0.02*wmin, needs: widths}
  k3:      {start: 0, min: -100, max: 200, scale: 10, needs: widths, size_terms: l}
  k3b:     {start: 0, min: -50, max: 50, scale: 3, needs: [widths, body_biases]}
  w0:      {start: 1e-7+wmin, min: 1e-7, max: 1e-5+2*wmin, scale: 1e-7+wmin, needs: many_widths}
  dwg:     {start: 0, min: -0.2*wmin/vdd, max: 0.1*wmin/vdd, scale: 0.05*wmin/vdd, needs: widths}
  b0:      {start: 0, min: -wmin, max: 10*wmin, scale: wmin, needs: widths}
  # Temperature
  kt1:     {start: -0.2, min: -2, max: 0.5, scale: 0.1, needs: temperatures, size_terms: w}
  kt1l:    {start: 0, scale: 0.05*lmin, needs: [temperatures, lengths]}
  kt2:     {start: 0, min: -0.3, max: 0.3, scale: 0.03, needs: [temperatures, body_biases]}
  ute:     {start: -1.5, min: -4, max: 1, scale: 0.6, needs: temperatures, size_terms: [l, w]}
  ua1:     {start: 1e-9, min: -1e-8, max: 1e-8, scale: 1e-9, needs: temperatures, size_terms: l}
  ub1:     {start: -1e-18, min: -1e-17, max: 1e-17, scale: 1e-18, needs: temperatures}
  uc1:     {start: 0, min: -1e-9, max: 1e-9, scale: 1e-10, needs: [temperatures, body_biases]}
  at:      {start: 3e4, min: -1e5, max: 2e5, scale: 3e4, needs: temperatures}
  tvoff:   {start: 0, min: -4e-3, max: 8e-3, scale: 2e-3, needs: temperatures}
  tnfactor: {start: 0, min: -2, max: 3, scale: 0.5, needs: temperatures}
  # Oxide and overlaps
  toxe:    {start: tox, min: 0.5*tox, max: 2*tox, scale: 0.2*tox, needs: gate_capacitance}
  ndep:    {start: "min(5e10/lmin, 2e18)", min: 1e15, max: 2e19, logarithmic: true, needs: gate_capacitance,
            scale: "min(5e10/lmin, 2e18)", size_terms: l}
  ngate:   {start: 3e20, min: 1e19, max: 1e23, logarithmic: true, needs: gate_capacitance}
  phin:    {start: 0, min: -0.25, max: 0.6, scale: 0.2, needs: gate_capacitance, size_terms: l}
  acde:    {start: 0.6, min: 0.1, max: 1.6, scale: 0.5, needs: gate_capacitance, size_terms: l}
  moin:    {start: 15, min: 5, max: 25, scale: 10, needs: gate_capacitance}
  noff:    {start: 1.5, min: 0.1, max: 4, scale: 1, needs: gate_capacitance, size_terms: l}
  voffcv:  {start: 0, min: -0.5, max: 0.5, scale: 0.1, needs: gate_capacitance, size_terms: l}
  dlc:     {start: 0, min: -0.3*lmin, max: 0.35*lmin, scale: 0.1*lmin, needs: gate_lengths}
  llc:     {start: 0, scale: 0.3*lmin*lmin, needs: gate_lengths}
  dwc:     {start: 0, min: -0.3*wmin, max: 0.3*wmin, scale: 0.1*wmin, needs: gate_widths}
  clc:     {start: 0.1*lmin, min: 0, max: 10*lmin, scale: lmin, needs: gate_lengths}
  cgbo:    {start: 0, min: 0, max: 5e-9, scale: 1e-10, needs: gate_widths}
  cf:      {start: 0, min: 0, max: 2e-9, scale: 2e-10, needs: gate_capacitance, size_terms: l}
  cgso:    {start: 1.5e-10, min: 0, max: 5e-9, scale: 2e-10, needs: gate_capacitance}
  cgdo:    {start: 1.5e-10, min: 0, max: 5e-9, scale: 2e-10, needs: gate_capacitance}
  cgsl:    {start: 5e-11, min: 0, max: 5e-9, scale: 2e-10, needs: gate_capacitance}
  cgdl:    {start: 5e-11, min: 0, max: 5e-9, scale: 2e-10, needs: gate_capacitance}
  ckappas: {start: 0.6, min: 0.02, max: 10, scale: 1, needs: gate_capacitance}
  # Junctions. The drain's values follow the source's.
  cjs:     {start: 1e-3, min: 0, max: 0.02, scale: 1e-3, needs: junction_capacitance}
  mjs:     {start: 0.4, min: 0.01, max: 0.9, scale: 0.2, needs: junction_capacitance}
  pbs:     {start: 0.75, min: 0.25, max: 2, scale: 0.3, needs: junction_capacitance}
  cjsws:   {start: 1e-10, min: 0, max: 5e-9, scale: 2e-10, needs: junction_capacitance}
  mjsws:   {start: 0.25, min: 0.001, max: 0.9, scale: 0.2, needs: junction_capacitance}
  pbsws:   {start: 0.75, min: 0.25, max: 2, scale: 0.3, needs: junction_capacitance}
  cjswgs:  {start: 2e-10, min: 0, max: 5e-9, scale: 2e-10, needs: gate_edges}
  mjswgs:  {start: 0.3, min: 0.001, max: 0.9, scale: 0.2, needs: gate_edges}
  pbswgs:  {start: 0.75, min: 0.25, max: 2, scale: 0.3, needs: gate_edges}
  tcj:     {start: 0, min: -4e-3, max: 4e-3, scale: 1e-3, needs: junction_capacitance_temperatures}
  tcjsw:   {start: 0, min: -4e-3, max: 4e-3, scale: 1e-3, needs: junction_capacitance_temperatures}
  tpb:     {start: 0, min: -2e-3, max: 3e-3, scale: 1e-3, needs: junction_capacitance_temperatures}
  tpbsw:   {start: 0, min: -2e-3, max: 3e-3, scale: 1e-3, needs: junction_capacitance_temperatures}
  jss:     {start: 3e-7, min: 1e-14, max: 1, logarithmic: true, needs: junction_current}
  jsws:    {start: 1e-13, min: 1e-20, max: 1e-6, logarithmic: true, needs: junction_current}
  njs:     {start: 1, min: 0.8, max: 3, scale: 0.3, needs: junction_current}
  ijthsfwd: {start: 0.01, min: 1e-9, max: 10, logarithmic: true, needs: junction_current}
  jtss:    {start: 1e-5, min: 1e-14, max: 1e3, logarithmic: true, needs: junction_current}
  jtssws:  {start: 1e-12, min: 1e-22, max: 1e-3, logarithmic: true, needs: junction_current}
  njts:    {start: 60, min: 10, max: 1000, logarithmic: true, needs: junction_current}
  xtis:    {start: 3, min: -5, max: 15, scale: 3, needs: junction_current_temperatures}
  xtss:    {start: 0.3, min: 0, max: 2, scale: 0.5, needs: junction_current_temperatures}
  xtssws:  {start: 0.3, min: 0, max: 2, scale: 0.5, needs: junction_current_temperatures}
binned: [vth0, k1, k2, u0, ua, ub, uc, voff, nfactor, minv, a0, ags, keta, vsat, pclm, pdiblc2, eta0, etab]
restraint: 0.002
subthreshold_weight: 0.05
gds_weight: 0.02
outlier_error: 0.1
tolerance: 5e-3
stages:
  # The doping sets how steeply the capacitance rises into accumulation. It also scales most short-channel
  # effects, so it can no longer move far once the currents are fitted.
  - name: oxide and doping
    quantities: gate_capacitance
    parameters: [toxe, ndep, lndep, phin, k1, acde, noff, voffcv, lvoffcv, dlc, cgso, cgdo, cgsl, cgdl]
    keep: k1
    max_readings: 120
    max_iterations: 20
  - name: large device
    parameters: [vth0, k1, k2, u0, ua, ub, uc, voff, nfactor, minv, kt1, ute]
    data: {w: highest, l: highest, vds: lowest, max_points: 200}
  - name: lengths
    parameters: [vth0, lint, rdsw, dvt0, dvt1, dvt2, lpe0, lpeb, dvtp0, voffl, lnfactor, lu0]
    data: {w: highest, vds: lowest, max_points: 400}
    max_iterations: 15
  - name: widths
    parameters: [wint, k3, k3b, dwg, wua, wvoff, pvth0, pk2, pu0]
    data: {vds: lowest, max_points: 400}
    max_iterations: 10
  - name: saturation
    parameters: [a0, ags, keta, vsat, delta, pclm, pdiblc2, pdits, eta0, etab, dsub, dvtp1, b0, pvsat, at]
    data: {max_points: 500}
    max_iterations: 10
  - {name: "all, thinned", data: {max_points: 1200}, max_iterations: 25}
  - {name: all, data: {max_points: 5000}, max_iterations: 5}
  - name: junction capacitance
    quantities: junction_capacitance
    parameters: [cjs, mjs, pbs, cjsws, mjsws, pbsws, cjswgs, mjswgs, pbswgs, tcj, tcjsw, tpb, tpbsw]
    max_readings: 150
    max_iterations: 15
  - name: junction current
    quantities: junction_current
    parameters: [jss, jsws, njs, ijthsfwd, jtss, jtssws, njts, xtis, xtss, xtssws]
    max_readings: 200
    max_iterations: 20
  # The threshold and the body effect shape both the gate capacitance and the current.
  - name: gate capacitance and current
    quantities: [gate_capacitance, drain_current]
    parameters: [toxe, ndep, lndep, ngate, phin, lphin, acde, lacde, moin, noff, lnoff, voffcv, lvoffcv, dlc, llc, dwc,
                 cf, lcf, cgso, cgdo, cgsl, cgdl, ckappas, cgbo, vth0, lvth0, k1, lk1, k2, lk2, dvt0, dvt1, lpe0, lpeb,
                 dvtp0, lint, nfactor, lnfactor, a0, la0, eta0, leta0, dsub, dvtp1, k3, lk3, wvth0, pvth0, clc]
    data: {max_points: 1500}
    max_readings: 200
    max_iterations: 16
  - name: gate capacitance
    quantities: gate_capacitance
    parameters: [acde, lacde, moin, noff, lnoff, voffcv, lvoffcv, dlc, llc, dwc, cf, lcf, cgso, cgdo, cgsl, cgdl,
                 ckappas, cgbo, clc]
    max_readings: 600
    max_iterations: 8
