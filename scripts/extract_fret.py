"""Sum each cell's light in every image of a FRET stack."""

from chemolimit.fret.extract import extract_intensities
from chemolimit.io.stacks import open_stack
from chemolimit.project.job import running

with running(snakemake) as job, open_stack(job.raw, **job.context["selectors"]) as stack:
    intensities = extract_intensities(
        stack,
        job.context["schedule"].is_donor,
        job.settings["views"],
        job.settings["extraction"],
        job.progress("images"),
    )
    job.write(snakemake.output.extracted, intensities)
