"""From intensities, or a table of traces, to kinase activity."""

from chemolimit.fret.records import Intensities
from chemolimit.fret.traces import traces_from_intensities, traces_from_table
from chemolimit.io.results import read_record
from chemolimit.project.job import running
from chemolimit.project.outputs import Controls
from chemolimit.records import TraceTable

with running(snakemake) as job:
    crosstalk = job.settings["crosstalk"]
    for path in snakemake.input.controls:
        crosstalk = read_record(path, Controls).completing(crosstalk)
    settings = (job.settings["c0_uM"], crosstalk, job.settings["normalisation"])
    if schedule := job.context["schedule"]:
        intensities = read_record(snakemake.input.extracted, Intensities)
        traces = traces_from_intensities(intensities, schedule, *settings)
    else:
        traces = traces_from_table(read_record(snakemake.input.extracted, TraceTable), *settings)
    job.write(snakemake.output.traces, traces)
