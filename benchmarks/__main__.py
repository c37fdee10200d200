"""The comparisons with today's tools, one core each. The last line is their ratios as JSON."""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks import archive, chain, images, reshuffle, validation


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only show that they work")
    parser.add_argument("--stock", action="store_true", help="let pynetcf decode the times")
    arguments = parser.parse_args()
    tiny, archive.Reader.stock = arguments.tiny, arguments.stock
    repeats, overrides = (1, ["domain=[22,-23,22.5,-22.75]"]) if tiny else (5, [])
    with tempfile.TemporaryDirectory() as folder:
        recipe = archive.simulate(Path(folder, "data"), *overrides)
        *writing, size = images.measure(Path(folder), 1 if tiny else 12, repeats)
        seconds = {
            "chain": chain.measure(recipe, repeats),
            "images": writing,
            "validation": validation.measure(recipe, repeats),
            "reshuffle": reshuffle.measure(Path(folder), repeats, *overrides),
        }
    for name, (ours, theirs) in seconds.items():
        print(f"{name}: {ours:.3f} s against {theirs:.3f} s, with the same values")
    print(f"images: {size:.3f} times the size")
    print(json.dumps({name: round(theirs / ours, 2) for name, (ours, theirs) in seconds.items()}))


if __name__ == "__main__":
    main()
