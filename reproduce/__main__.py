"""Run every paper's experiments, and write the table of claims."""

import argparse
import time
from datetime import datetime
from pathlib import Path

from PIL import Image

from reproduce import ballintyn, rajan, toyoizumi, zipser
from reproduce.claims import as_markdown
from reproduce.studies import Findings, run_all

PAPERS = (rajan, zipser, ballintyn, toyoizumi)
STUDIES = {name: study for paper in PAPERS for name, study in paper.STUDIES.items()}
PAGE = Path(__file__).parents[1] / "docs/replication.md"
MARK = "<!-- The table is written by: python -m reproduce --docs -->\n"


def update_docs(root: Path, table: str) -> None:
    before, _, after = PAGE.read_text(encoding="utf-8").split(MARK)
    PAGE.write_text(f"{before}{MARK}\n{table}\n{MARK}{after}", encoding="utf-8")
    for study, name in (figure for paper in PAPERS for figure in paper.FIGURES):
        with Image.open(root / study / f"0/figures/{name}.png") as image:
            # A palette makes the files about a third of the size.
            small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(PAGE.parent / f"figures/{study}_{name}.png", optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m reproduce", description=__doc__)
    dated = Path(f"runs/reproduce_{datetime.now():%Y-%m-%d_%H-%M-%S}")
    parser.add_argument("--out", type=Path, default=dated, help="an earlier one is continued")
    parser.add_argument("--workers", type=int, default=2, help="runs at once, each on one core")
    parser.add_argument("--docs", action="store_true", help="put the table and figures in docs/")
    options, start = parser.parse_args(), time.monotonic()
    print(f"If this is stopped, go on with: python -m reproduce --out {options.out}", flush=True)
    run_all(options.out, STUDIES, options.workers)
    found = Findings(options.out, STUDIES)
    table = as_markdown({paper.TITLE: list(paper.claims(found)) for paper in PAPERS})
    (options.out / "table.md").write_text(table, encoding="utf-8")
    if options.docs:
        update_docs(options.out, table)
    print(
        f"{table}\nTable: {options.out / 'table.md'}, after {(time.monotonic() - start) / 60:.0f} "
        "minutes"
    )


if __name__ == "__main__":
    main()
