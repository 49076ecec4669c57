"""Write the report."""

from pathlib import Path

from chemolimit.inference.pooled import Pooled
from chemolimit.io.results import read_record
from chemolimit.project.job import running
from chemolimit.report.page import write_report

with running(snakemake) as job:
    pooled = read_record(snakemake.input.pooled, Pooled)
    write_report(Path(), job.context["study"], pooled, job.context["rows"])
