# The PMOS of a made-up 0.5 um, 3.3 V process.
version: 1
preset: process.yaml
structure:
  parameters: {n_well: 2e17}
  regions:
    body: {x: [-0.5u, gate_length + 0.5u], y: [0, 0.8u], donors: n_well}
  doping:
    - {acceptors: 5e19, x: [-0.5u, 0], y: 0, sigma_x: 15n, sigma_y: 35n}
    - {acceptors: 5e19, x: [gate_length, gate_length + 0.5u], y: 0, sigma_x: 15n, sigma_y: 35n}
  contacts:
    gate: {barrier_height: 1.12}   # p+ polysilicon.
bias: {vgs: -3.3, vds: -3.3}
threshold: {name: p_vt}
variability:
  sigma: {n_well: 3%}
curves:
  bias:
    - {vds: -0.1, vgs: [-0.3, -0.6, -1, -2, -3.3]}
    - {vgs: -3.3, vds: [-0.8, -1.8, -2.7]}
    - {vds: -3.3, vgs: [-3.6, -3.3, -2.9, -2, -1, -0.3]}
    - {vbs: 2, vds: -0.1, vgs: [-1.3, -3.3]}
  cv:
    bias:
      - {vds: 0, vgs: [2, 0, -1.5, -3.3]}
      - {vds: -3.3, vgs: [-3.3, -2, -1, 0]}
  splits: {n_well: [1.8e17, 2.2e17]}
