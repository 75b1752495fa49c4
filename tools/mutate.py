"""Measures whether the tests catch a wrong formula.

    python tools/mutate.py --count 100 --seed 0 --jobs 2

Makes seeded random changes, one at a time, to the arithmetic in catpy/estimators and catpy/procs,
and runs the tests against each on a scratch copy of the checkout. It prints each change that
survives, and the number caught. A change to a line that no test reaches survives.
Some survivors change no result, as when a starting value or the size of a batch is altered.

The suite runs once under coverage, to learn which tests reach each line. After that a change meets
only those tests, quickest first, until one fails. A change that makes them hang counts as caught.

Needs the packages of the tests, `coverage`, and a system that can fork.
"""

from __future__ import annotations

import argparse
import ast
import contextlib
import importlib.util
import json
import multiprocessing
import os
import random
import resource
import shutil
import signal
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import coverage
import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("catpy/estimators", "catpy/procs")

# Imported once, so that each forked run of the tests starts quickly.
LIBRARIES = (
    "hypothesis.strategies",
    "lark",
    "matplotlib.figure",
    "narwhals",
    "pyarrow",
    "statsmodels.api",
    "statsmodels.formula.api",
)

# Pytest would warn that it cannot rewrite those of them that are its plugins.
PYTEST = ("--basetemp=.scratch", "-Wignore::pytest.PytestAssertRewriteWarning")

# A run has hung if it takes this many times the processor time that its tests took under coverage,
# plus the seconds that it may need to start.
PATIENCE, START_SECONDS = 3, 20
MEMORY_BYTES = 8 * 2**30  # of address space, since a wrong size can ask for any amount

SWAPS: dict[type[ast.AST], type[ast.AST]] = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
}
EXTREMES = {"min": "max", "minimum": "maximum", "argmin": "argmax"}
EXTREMES |= {high: low for low, high in EXTREMES.items()}
ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Pow)
SEQUENCES = (ast.JoinedStr, ast.List, ast.ListComp, ast.Tuple)
MESSAGE_CALLS = {"note", "warn", "plural", "listing"}


# ---- The changes


@dataclass(frozen=True)
class Mutation:
    """One expression or augmented assignment of a file, and the text that replaces it."""

    path: str
    lines: range  # of the whole statement, any of which may be what coverage records
    original: ast.expr | ast.AugAssign
    replacement: str

    def applied_to(self, source: bytes) -> bytes:
        """Return the source with this change made."""
        node, lines = self.original, source.splitlines(keepends=True)
        start = len(b"".join(lines[: node.lineno - 1])) + node.col_offset
        end = len(b"".join(lines[: node.end_lineno - 1])) + node.end_col_offset
        text = f"({self.replacement})" if isinstance(node, ast.expr) else self.replacement
        return source[:start] + text.encode() + source[end:]

    def __str__(self) -> str:
        before = ast.unparse(self.original)
        return f"{self.path}:{self.original.lineno}: {before}  ->  {self.replacement}"


def mutations(checkout: Path) -> Iterator[Mutation]:
    """Yield every change that could be made, in a fixed order."""
    for path in sorted(file for name in PACKAGES for file in (checkout / name).rglob("*.py")):
        for node, lines in formulas(ast.parse(path.read_bytes()), range(0)):
            for changed in variants(node):
                yield Mutation(str(path.relative_to(checkout)), lines, node, ast.unparse(changed))


def formulas(node: ast.AST, lines: range) -> Iterator[tuple[ast.AST, range]]:
    """Yield the nodes that may hold arithmetic, each with the lines of its statement."""
    if is_exempt(node):
        return
    if isinstance(node, ast.stmt):
        body = getattr(node, "body", None)
        last = max(node.lineno, body[0].lineno - 1) if body else node.end_lineno
        lines = range(node.lineno, last + 1)
    yield node, lines
    annotations = (getattr(node, "annotation", None), getattr(node, "returns", None))
    for child in ast.iter_child_nodes(node):
        if child not in annotations:
            yield from formulas(child, lines)


def is_exempt(node: ast.AST) -> bool:
    """Tell whether a node is a message, an assertion or the definition of a named constant."""
    match node:
        case ast.JoinedStr() | ast.Raise() | ast.Assert():
            return True
        case ast.Call(func=ast.Attribute(attr=name) | ast.Name(id=name)):
            return name in MESSAGE_CALLS
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            holds_formula = any(isinstance(part, ast.Lambda) for part in ast.walk(node))
            return name.isupper() and node.col_offset == 0 and not holds_formula
    return False


def variants(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the wrong forms of one node."""
    match node:
        case ast.BinOp(left, op, right) if isinstance(op, ARITHMETIC) and not is_sequence(node):
            if type(op) in SWAPS:
                yield ast.BinOp(left, SWAPS[type(op)](), right)
            if is_number(left):
                yield ast.BinOp(ast.Constant(left.value + 1), op, right)
            if is_number(right):
                yield ast.BinOp(left, op, ast.Constant(right.value + 1))
        case ast.AugAssign(target, op, value) if type(op) in SWAPS and not is_sequence(value):
            yield ast.AugAssign(target, SWAPS[type(op)](), value)
        case ast.UnaryOp(ast.USub(), operand) if not is_last_index(node):
            yield operand
        case ast.Compare(left, [op], [right]) if type(op) in SWAPS:
            yield ast.Compare(left, [SWAPS[type(op)]()], [right])
        case ast.Name(name, ast.Load()) if name in ("min", "max"):
            yield ast.Name(EXTREMES[name])
        case ast.Attribute(value, name, ast.Load()) if name in EXTREMES:
            yield ast.Attribute(value, EXTREMES[name])


def is_number(node: ast.AST) -> bool:
    """Tell whether a node is a numeric literal."""
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def is_last_index(node: ast.UnaryOp) -> bool:
    """Tell whether a node is the literal -1, which is an index or an axis and not a negation."""
    return isinstance(node.operand, ast.Constant) and repr(node.operand.value) == "1"


def is_sequence(node: ast.AST) -> bool:
    """Tell whether a node is plainly text, a list or a tuple, or joins or repeats them."""
    if isinstance(node, ast.BinOp):
        return is_sequence(node.left) or is_sequence(node.right)
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_text or isinstance(node, SEQUENCES)


# ---- Running the tests


@dataclass(frozen=True)
class Reach:
    """The tests that pass, each with its seconds, and those that reach each line of each file."""

    seconds: dict[str, float]
    tests: dict[str, dict[str, list[str]]]

    def tests_of(self, mutation: Mutation) -> list[str]:
        """Return the tests that could notice a change, quickest first."""
        by_line = self.tests.get(mutation.path, {})
        lines = [str(mutation.original.lineno)]
        if lines[0] not in by_line:
            lines = [str(line) for line in mutation.lines]
        reaching = {test for line in lines for test in by_line.get(line, [])}
        if reaching == {""}:  # the line runs on import, so any test may depend on it
            reaching = set(self.seconds)
        return sorted(reaching & self.seconds.keys(), key=lambda test: (self.seconds[test], test))


class Recorder:
    """A pytest plugin that gives each test its own coverage context, and times those that pass."""

    def __init__(self, tracer: coverage.Coverage) -> None:
        self.tracer = tracer
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.failed: set[str] = set()

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        """Credit the lines that follow to this test."""
        self.tracer.switch_context(nodeid)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        """Record one phase of a test."""
        self.seconds[report.nodeid] += report.duration
        if not report.passed:
            self.failed.add(report.nodeid)


class Selector:
    """A pytest plugin that runs just the given tests, in their order."""

    def __init__(self, tests: list[str]) -> None:
        self.tests = tests

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        """Choose and order the tests."""
        by_id = {item.nodeid: item for item in items}
        items[:] = [by_id[test] for test in self.tests if test in by_id]


def forked(checkout: Path, task: Callable[[], int]) -> int:
    """Run a task in a child process that imports catpy from `checkout`, and return its status."""

    def child() -> None:
        os.chdir(checkout)
        sys.path.insert(0, str(checkout))
        os.environ["PYTHONPATH"] = str(checkout)
        with contextlib.suppress(ValueError):  # not every system allows this limit
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
        sys.exit(int(task()))

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    return process.exitcode


def record_reach(paths: list[str], destination: Path) -> int:
    """Run the tests under coverage, and write their Reach as JSON. Tests that fail are left out."""
    tracer = coverage.Coverage(data_file=None, include=[f"{name}/*" for name in PACKAGES])
    recorder = Recorder(tracer)
    with tracer.collect():
        status = pytest.main([*paths, "--tb=line", *PYTEST], [recorder])
    data = tracer.get_data()
    tests = {os.path.relpath(file): data.contexts_by_lineno(file) for file in data.measured_files()}
    seconds = {test: s for test, s in recorder.seconds.items() if test not in recorder.failed}
    destination.write_text(json.dumps({"seconds": seconds, "tests": tests}))
    return status


def run_tests(tests: list[str], seconds: float) -> int:
    """Run tests silently until one fails, or until they have had `seconds` of processor time."""
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(silence, stream.fileno())
    signal.setitimer(signal.ITIMER_PROF, seconds)
    files = sorted({test.partition("::")[0] for test in tests})
    return pytest.main([*files, "-x", "--tb=no", *PYTEST], [Selector(tests)])


def is_caught(checkout: Path, mutation: Mutation, tests: list[str], seconds: float) -> bool:
    """Tell whether any of the tests fails on a copy of `checkout` with this change."""
    if not tests:
        return False
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(checkout, Path(folder) / "checkout"))
        file = copy / mutation.path
        file.write_bytes(mutation.applied_to(file.read_bytes()))
        Path(importlib.util.cache_from_source(str(file))).unlink(missing_ok=True)
        status = forked(copy, partial(run_tests, tests, START_SECONDS + PATIENCE * seconds))
    if status in (pytest.ExitCode.USAGE_ERROR, pytest.ExitCode.NO_TESTS_COLLECTED):
        raise RuntimeError(f"The tests did not run for {mutation}")
    return status != pytest.ExitCode.OK


def prepare(scratch: Path, paths: list[str]) -> tuple[Path, Reach]:
    """Copy the checkout into `scratch` and measure its tests, unless that is there already."""
    checkout, record = scratch / "checkout", scratch / "reach.json"
    if not record.exists():
        shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        status = forked(checkout, partial(record_reach, paths, record))
        shutil.rmtree(checkout / ".scratch", ignore_errors=True)
        if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            record.unlink(missing_ok=True)
            sys.exit("The tests cannot be run as they stand.")
    return checkout, Reach(**json.loads(record.read_text()))


def report(checkout: Path, reach: Reach, count: int, seed: int, jobs: int) -> None:
    """Try a sample of the changes, and print the survivors and the number caught."""
    possible = list(mutations(checkout))
    chosen = random.Random(seed).sample(possible, min(count, len(possible)))
    tests = [reach.tests_of(mutation) for mutation in chosen]
    seconds = [sum(reach.seconds[test] for test in reaching) for reaching in tests]
    caught = 0
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("fork")) as pool:
        outcomes = pool.map(partial(is_caught, checkout), chosen, tests, seconds)
        for k, noticed in enumerate(outcomes):
            caught += noticed
            if not noticed:
                print(f"Change {k + 1} survived {len(tests[k])} tests: {chosen[k]}", flush=True)
    print(f"Caught {caught} of {len(chosen)} changes (seed {seed}; {len(possible)} possible).")


def main() -> None:
    """Read the command line, and run the measurement."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("tests", nargs="*", help="files or folders of tests (default: all)")
    parser.add_argument("--count", type=int, default=100, help="changes to try (default: 100)")
    parser.add_argument("--seed", type=int, default=0, help="chooses the changes (default: 0)")
    parser.add_argument("--jobs", type=int, default=1, help="changes to try at once (default: 1)")
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="keep the copy and its coverage here, or use those that are here, for another seed",
    )
    options = parser.parse_args()

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads do not survive a fork
    for library in LIBRARIES:
        importlib.import_module(library)
    with tempfile.TemporaryDirectory() as folder:
        checkout, reach = prepare((options.keep or Path(folder)).resolve(), options.tests)
        report(checkout, reach, options.count, options.seed, options.jobs)


if __name__ == "__main__":
    main()
