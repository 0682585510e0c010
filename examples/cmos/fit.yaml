# BSIM4 cards for both transistors, from the simulated I-V and C-V, with the process as their variables.
# The splits are at 27 C alone; the cards' own terms carry the temperature.
version: 1
process:
  variables:
    preset: [build/nmos/variables.yaml, build/pmos/variables.yaml]
    # Currents do not tell capacitance, so `moves` states how the gate's length and oxide follow.
    gate_length: {moves: {xl: 1}}
    tox: {moves: {toxe: 1}}
  devices:
    n:
      model: nch
      type: nmos
      variables: [gate_length, tox, p_well]
      data: build/nmos/splits.csv
      global: {model: bsim4, tox: 10n, card: {xl: 0}, data: build/nmos/cv.csv}
    p:
      model: pch
      type: pmos
      variables: [gate_length, tox, n_well]
      data: build/pmos/splits.csv
      global: {model: bsim4, tox: 10n, card: {xl: 0}, data: build/pmos/cv.csv}
  fit: [vth0, k2, u0, vsat]
  floor_per_square: 5u   # Errors count against at least this current, which favours strong inversion.
  degree: 1
  leave_one_out: false
  max_rms: 5%
