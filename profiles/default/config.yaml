# Snakemake applies this file to every run of the Snakefile beside it.

# One bad recording must not stop the others.
keep-going: true
# After a kill, the same command finishes the work. The workflow takes a lock of its own, which
# the system frees when the process dies.
rerun-incomplete: true
nolock: true
# A rule's recipe covers its code. Script dates change with every installation, and would
# have each upgrade compute everything again.
rerun-triggers: [mtime, params, input]
scheduler: greedy
