"""Tabulate the cells of a response recording, with their information rates."""

from chemolimit.inference.cell_records import CellFits
from chemolimit.inference.population import swimming_estimates
from chemolimit.inference.single_cell import cells_with_information
from chemolimit.io.results import read_record
from chemolimit.io.tsv import write_table
from chemolimit.project.job import running
from chemolimit.project.outputs import CellTable
from chemolimit.swimming.track_records import SwimmingFit

with running(snakemake) as job:
    response, *replicates = snakemake.input.fits
    swimming = swimming_estimates({path: read_record(path, SwimmingFit) for path in replicates})
    cells = cells_with_information(
        read_record(response, CellFits),
        job.settings["c0_uM"],
        dict(zip(swimming["parameter"], swimming["value"], strict=True)),
        job.settings["rates"],
    )
    write_table(snakemake.output.cells, cells)
    job.write(snakemake.output.record, CellTable(cells))
