"""Measures the fit, repeats the paper's evaluation for both suites, and prints Markdown tables."""

import argparse
import json
import tempfile
from collections.abc import Callable
from pathlib import Path

import categories
import datasets
import fitting
import joining
import operators
import plots
import scaling
import serving
import studies
from running import Bench, Row, against_earlier, markdown

ROOT = Path(__file__).resolve().parents[2]
SECTIONS: dict[str, Callable[[Bench], list[Row]]] = {
    "fit": fitting.fits,
    "categories": categories.categories,
    "matching": fitting.matching,
    "joins": joining.joins,
    "serving": serving.costs,
    "endurance": serving.endurance,
    "studies": studies.studies,
    "needs": fitting.needs,
    "operators": operators.costs,
    "precision": operators.precision,
    "verification": operators.verification,
    "training": datasets.training,
    "epochs": datasets.by_epochs,
    "prediction": datasets.prediction,
    "wan": datasets.wan,
    "scaling": scaling.by_rows,
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmark", description=__doc__)
    parser.add_argument("--client", type=Path, default=ROOT / "target/release/eva-client")
    parser.add_argument("--out", type=Path, required=True, help="folder for results.json and the plots")
    parser.add_argument(
        "--cases",
        type=Path,
        help="folder of data sets: NAME/{alice,bob}-{train,test}.csv with a column `label`, expected.json "
        "with settings, weights and probabilities, and train.npz with the scaled x and y",
    )
    parser.add_argument(
        "--fit-cases",
        type=Path,
        help="folder of data sets to fit: NAME/{alice,bob}.csv with a column `y`, and train.npz as above",
    )
    parser.add_argument(
        "--peers", type=Path, help="folder with spu_{train,newton,psi}.py and crypten_train.py"
    )
    parser.add_argument("--spu-python", type=Path, help="a Python that has SPU")
    parser.add_argument("--crypten-python", type=Path, help="a Python that has CrypTen")
    parser.add_argument(
        "--earlier", type=Path, help="the eva-client of an earlier release, which runs each local job in turn"
    )
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that the script works")
    options = parser.parse_args()
    if not options.client.is_file():
        parser.error(f"{options.client} is missing: run `cargo build --release`, or pass --client")
    if (options.spu_python or options.crypten_python) and not options.peers:
        parser.error("--spu-python and --crypten-python need --peers")
    return options


def folders(parent: Path | None, holding: str) -> list[Path]:
    return sorted(file.parent for file in parent.resolve().glob(f"*/{holding}")) if parent else []


def main() -> None:
    options = arguments()
    options.out.mkdir(parents=True, exist_ok=True)
    pythons = {"spu": options.spu_python, "crypten": options.crypten_python}
    peers = {
        name: [str(python.absolute()), "-B", str(options.peers.resolve() / f"{name}_train.py")]
        for name, python in pythons.items()
        if python
    }
    cases = folders(options.cases, "expected.json")
    fit_cases = folders(options.fit_cases, "alice.csv")
    results: dict[str, list[Row]] = {}
    for name in options.only:
        with tempfile.TemporaryDirectory() as scratch:
            client, earlier = options.client.resolve(), options.earlier and options.earlier.resolve()
            bench = Bench(client, Path(scratch), cases, fit_cases, peers, options.quick, earlier)
            results[name] = SECTIONS[name](bench)
        print(f"## {name}\n\n{markdown(results[name])}\n", flush=True)
        if bench.pairs:
            ratios = results[f"{name} against earlier"] = against_earlier(bench.pairs)
            print(f"{markdown(ratios)}\n", flush=True)
        (options.out / "results.json").write_text(json.dumps({"version": 1, **results}, indent=1) + "\n")
    plots.draw(results, options.out)


if __name__ == "__main__":
    main()
