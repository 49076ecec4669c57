"""Tell tumbles from runs."""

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
    job.write(snakemake.output.tracks, detect_tumbles(tracks, job.settings["tumbles"]))
