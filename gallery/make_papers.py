"""Make the pages in gallery/papers, which check each published method against its paper.

python gallery/make_papers.py DATA                  all pages
python gallery/make_papers.py DATA --retrain        first train the shipped weights that no longer fit
python gallery/make_papers.py DATA --retrain all    first train them all
"""

from __future__ import annotations

import argparse
import importlib
import sys
from pathlib import Path

from paper_pages.data import Data
from paper_pages.shipped_weights import retrain

from cellwire.runner import CellwireError

PAPERS = ("low_soc_fusion", "joint_ukf", "dual_ekf", "sru_ukf", "ekf_bp_fusion")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder that holds the public data sets")
    parser.add_argument("--retrain", nargs="*", metavar="DIAGRAM", help="train shipped weights first")
    parser.add_argument("--pages", nargs="*", choices=PAPERS, default=PAPERS, help="make these only, or none")
    arguments = parser.parse_args()
    data = Data(arguments.data)
    try:
        if arguments.retrain is not None:
            retrain(data, arguments.retrain)
        for name in arguments.pages:
            page = importlib.import_module(f"paper_pages.{name}").make_page(data)
            print(f"Wrote {page.save()}.", flush=True)
    except CellwireError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
