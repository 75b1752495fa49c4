"""Pseudo-ML, pseudo-WLS and full ML on a sparse table, against oracles/margins.R."""

import itertools

import pytest
from support import OF_MARGINS, answers, close, oracle_data, run_on, same_tables

KINDS = ["marginals", "logits", "alogits", "clogits"]


def fit(kind, options):
    return run_on(
        "sparse",
        f"""response {kind}; model y1*y2*y3 = arm _response_ / {options} clparm alpha=0.1;
            repeated visit 3, cut 2 / _response_ = visit cut;""",
    )


@pytest.mark.parametrize("method", ["pml", "pwls"])
@pytest.mark.parametrize(
    ("kind", "covest"),
    [
        *itertools.product(KINDS, ["jackknife", "naive"]),
        ("clogits", "sandwich"),
        ("clogits", "fulljackknife"),
    ],
)
def test_pseudo_methods(kind, covest, method):
    report = fit(kind, f"method={method} covest={covest}")
    same_tables(report, answers("margins", f"{kind} {method} {covest}"))


@pytest.mark.parametrize("kind", KINDS)
def test_full_ml_with_mass_left_over_for_the_empty_cells(kind):
    same_tables(fit(kind, "method=ml"), answers("margins", f"{kind} ml"), 2e-5)


def test_the_methods_side_by_side():
    same_tables(fit("clogits", "method=(wls ml pml pwls)"), answers("margins", "comparison"), 2e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("method", "iterations"), [("pml", 12), ("ml", 18)])
def test_exact_derivatives_need_few_iterations(kind, method, iterations):
    """A wrong step can still creep to the right answer, and shows only in their number."""
    assert fit(kind, f"method={method} maxiter={iterations}").fits[0].converged


@pytest.mark.parametrize("kind", KINDS)
def test_pml_starts_near_the_observed_margins(kind):
    """So a saturated model of one margin needs only a few steps."""
    fit = run_on("sparse", f"response {kind}; model y2 = / method=pml maxiter=3;").fits[0]
    shares = oracle_data("sparse").y2.value_counts(normalize=True).sort_index().to_numpy()
    close(fit.params, OF_MARGINS[kind](shares[None]).ravel(), 1e-10)
