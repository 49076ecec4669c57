# The demo's settings. README.md in this folder lists every key.
seed: 0
fret:
  split: left-right
  donor_view: first
  # These belong to the virtual microscope. Measure your own.
  crosstalk: {acceptor_cross_excitation: 0.35, donor_bleedthrough: 0.09, g_factor: 0.5}
rates:
  gradients_per_mm: [0, 0.1, 0.2, 0.3, 0.4] # 0 is the shallow limit
