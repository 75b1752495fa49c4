"""Times catpy beside its peers, checks that their answers agree, and prints ratios and memory.

    python benchmarks/run.py [--quick] [NAME ...]

Each contestant has a process of its own. Its time is the best of seven runs (more within a
second, fewer past ten), with the data at hand and imports done. Its memory is the process's peak.
"""

import argparse
import compileall
import gc
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import workloads as w

EXAMPLE = Path(__file__).parent.parent / "examples" / "longitudinal.cat"


@dataclass
class Workload:
    title: str
    data: Callable  # of the share of the full size to use, and a folder
    catpy: Callable
    peers: dict[str, Callable] = field(default_factory=dict)
    tolerance: float = 1e-4


def sized(make, size, *rest, **named):
    return lambda share, _: make(int(size * share), *rest, **named)


def written(ending, words=False):
    def write(share, folder):
        path = folder / f"{'words' if words else 'codes'}.{ending}"
        if not path.exists():
            frame = w.ratings(int(10_000_000 * share), 8, 4)
            if words:
                names = ["", "none", "mild", "moderate", "severe"]
                frame = frame.apply(lambda y: w.pd.Categorical.from_codes(y, names))
            (frame.to_csv if ending == "csv" else frame.to_parquet)(path, index=False)
        return path

    return write


def long_data(kind):
    return lambda share, folder: w.long_in(kind, int(1_000_000 * share), folder)


def python(*arguments):
    def run(_):
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return []

    return run


WORKLOADS = {
    "w1": Workload(
        "W1 homogeneity by WLS", sized(w.ratings, 100_000), w.w1_catpy, {"numpy": w.w1_numpy}
    ),
    # OrdinalGEE treats a response's indicators as independent: a slightly different estimator.
    "w2": Workload(
        "W2 PML, jackknife",
        sized(w.ratings, 20_000),
        w.w2_catpy,
        {"statsmodels": w.w2_statsmodels},
        0.05,
    ),
    "w3": Workload(
        "W3 exchangeable GEE",
        sized(w.visits, 100_000),
        w.w3_catpy,
        {"statsmodels": w.w3_statsmodels, "geepack": w.w3_geepack},
    ),
    "w4": Workload(
        "W4 generalized logits",
        sized(w.choices, 1_000_000),
        w.w4_catpy,
        {"statsmodels": w.w4_statsmodels},
    ),
    "w5": Workload(
        "W5 log-linear 4^7", sized(w.table, 100_000), w.w5_catpy, {"statsmodels": w.w5_statsmodels}
    ),
    "small": Workload("Small model, again", lambda *_: w.ratings(200, 3), w.shifted),
    "start": Workload(
        "Whole process",
        lambda *_: None,
        python("-m", "catpy", "run", EXAMPLE),
        {"imports": python("-c", "import lark, pandas, scipy.linalg, scipy.special")},
    ),
    "csv": Workload(
        "CSV, 10,000,000 rows", written("csv"), w.file_catpy, {"pyarrow": w.file_pyarrow}
    ),
    "words": Workload(
        "The same, in words", written("csv", words=True), w.file_catpy, {"pyarrow": w.file_pyarrow}
    ),
    "parquet": Workload(
        "Parquet, 10,000,000 rows", written("parquet"), w.file_catpy, {"pyarrow": w.file_pyarrow}
    ),
    "raters": Workload("WLS, 5^30, 20,000", sized(w.ratings, 20_000, 30), w.shifted),
    "subjects": Workload("WLS, 5^30, 200,000", sized(w.ratings, 200_000, 30), w.shifted),
    "arms": Workload(
        "WLS, 1,000 populations",
        lambda s, _: w.ratings(int(2e5 * s), 3, arms=int(1e3 * s)),
        w.shifted,
    ),
    "more-arms": Workload(
        "WLS, 10,000 populations",
        lambda s, _: w.ratings(int(2e6 * s), 3, arms=int(1e4 * s)),
        w.shifted,
    ),
    "ml": Workload("Full ML, 5^7, 118", lambda *_: w.ratings(118), w.full_ml),
    "big-ml": Workload("Full ML, 5^20, 2,000", sized(w.ratings, 2_000, 20), w.full_ml),
    "recode": Workload("DATA step, 1,000,000 rows", sized(w.ratings, 1_000_000), w.recode),
    **{
        f"long-{kind}": Workload(f"Long data, {kind}", long_data(kind), w.long_catpy)
        for kind in ("csv", "parquet", "pandas", "polars", "pyarrow", "duckdb", "dask")
    },
}


def measure(workload, who, share, folder):
    data, contestant = workload.data(share, folder), workload.peers.get(who, workload.catpy)
    if who == "statsmodels":
        import statsmodels.api  # noqa: F401 - outside the clock

    times = []
    while sum(times) < (10 if len(times) < 7 else 1):
        gc.collect()
        start = time.perf_counter()
        answer = contestant(data)
        times.append(time.perf_counter() - start)
        if isinstance(answer, dict):
            times[-1], answer = answer["seconds"], answer["answer"]
    own = resource.RUSAGE_CHILDREN if who == "geepack" or data is None else resource.RUSAGE_SELF
    megabytes = resource.getrusage(own).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"seconds": min(times), "megabytes": megabytes, "answer": list(map(float, answer))}


def has_geepack():
    probe = ["Rscript", "-e", "library(geepack)"]
    return shutil.which("Rscript") and subprocess.run(probe, capture_output=True).returncode == 0


def compare(name, quick, folder):
    """Print a workload's lines, and return whether the answers agree."""

    def apart(who):
        command = [
            sys.executable,
            __file__,
            name,
            "--child",
            who,
            "--folder",
            folder,
            *["--quick"] * quick,
        ]
        return json.loads(subprocess.check_output(command))

    workload, agreed = WORKLOADS[name], True
    apart("prepare")
    own = apart("catpy")
    print(
        f"{workload.title:<27}{'catpy':<13}{own['seconds']:9.4f}{own['megabytes']:8.0f}", flush=True
    )
    for who in workload.peers:
        if who == "geepack" and not has_geepack():
            print(f"{'':<27}{who:<13}not installed")
            continue
        peer = apart(who)
        same = np.allclose(own["answer"], peer["answer"], rtol=workload.tolerance)
        verdict = (
            "agree" * bool(own["answer"]) if same else f"DIFFER: {own['answer']} {peer['answer']}"
        )
        ratio = peer["seconds"] / own["seconds"]
        print(
            f"{'':<27}{who:<13}{peer['seconds']:9.4f}{peer['megabytes']:8.0f}{ratio:12.2f}  "
            f"{verdict}",
            flush=True,
        )
        agreed &= same
    return agreed


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(WORKLOADS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="use a tenth of the data")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if unknown := set(given.names) - set(WORKLOADS):
        parser.error(f"there is no workload {unknown.pop()}")
    if given.child:
        workload, share = WORKLOADS[given.names[0]], 0.1 if given.quick else 1
        if given.child == "prepare":
            workload.data(share, given.folder)
        print(
            json.dumps(
                given.child == "prepare" or measure(workload, given.child, share, given.folder)
            )
        )
        return 0
    compileall.compile_dir(Path(w.catpy.__file__).parent, quiet=1)  # as installing does
    print(f"{'Workload':<27}{'Run by':<13}{'Seconds':>9}{'Peak MB':>8}{'Peer/catpy':>12}")
    with tempfile.TemporaryDirectory() as folder:
        results = [compare(name, given.quick, folder) for name in given.names or WORKLOADS]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
