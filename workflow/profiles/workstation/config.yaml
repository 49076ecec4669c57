# One computer: `chemolimit run DIR --profile workstation`.
cores: all
# Jobs wait rather than swap. Raise this if the computer has more than 16 GB.
resources:
  mem_mb: 12000
# Results on a network share may take a moment to appear.
latency-wait: 30
