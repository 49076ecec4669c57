"""Find the cells in one range of frames of a movie."""

from chemolimit.io.stacks import open_stack
from chemolimit.project.job import running
from chemolimit.swimming.detect import detect_frames

with running(snakemake) as job, open_stack(job.raw, **job.context["selectors"]) as stack:
    detections = detect_frames(
        stack,
        *job.context["frames"],
        job.settings["frame_interval_s"],
        job.settings["detection"],
        job.progress("frames"),
    )
    job.write(snakemake.output.chunk, detections)
