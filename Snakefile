from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/fret.smk"
include: "workflow/rules/kinase.smk"
include: "workflow/rules/swimming.smk"
include: "workflow/rules/pool.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        plan.targets,


onstart:
    hooks.start(plan)


onsuccess:
    hooks.succeed(plan)


onerror:
    hooks.fail(plan)
