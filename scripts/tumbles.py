"""Tell tumbles from runs."""

from threadpoolctl import threadpool_limits

from chemolimit.io.results import read_record
from chemolimit.project.job import running
from chemolimit.records import Tracks
from chemolimit.swimming.records import Linked
from chemolimit.swimming.tumbles import detect_tumbles

with running(snakemake) as job:
    (path,) = snakemake.input.tracks
    tracks = (
        read_record(path, Linked).tracks if job.context["linked"] else read_record(path, Tracks)
    )
    # Threads inside BLAS would make the rounding depend on the number of cores.
    with threadpool_limits(1):
        labelled = detect_tumbles(tracks, job.settings["tumbles"], snakemake.threads)
    job.write(snakemake.output.tracks, labelled)
