"""Writes digits_train.csv and digits_test.csv: python digits_tables.py [FOLDER]

The images and their labels are from "Optical Recognition of Handwritten Digits", by E. Alpaydin and
C. Kaynak (UCI Machine Learning Repository), as scikit-learn ships it.
"""

import csv
import sys
from bisect import bisect_right
from pathlib import Path

from digits_features import DIGITS, IMAGES, KNOWN, TARGET, neighbours, probe, template

SPLITS = {"train": range(KNOWN, 2 * KNOWN), "test": range(2 * KNOWN, len(IMAGES))}
# Writers copied one sequence of digits on to each sheet. These are the images at which it starts again.
SHEETS = (0, 130, 256, 386, 516, 646, 776, 906, 1029, 1157, 1287, 1415, 1544, 1667)


def main(folder: Path) -> None:
    for name, rows in SPLITS.items():
        with (folder / f"digits_{name}.csv").open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["image", "label", "probe", "template", "neighbours", "sheet"])
            for row in rows:
                scores = (float(extractor(IMAGES[row])) for extractor in (probe, template, neighbours))
                writer.writerow([row, int(DIGITS[row] == TARGET), *scores, bisect_right(SHEETS, row)])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
