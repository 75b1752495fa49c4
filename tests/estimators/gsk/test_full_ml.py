"""ML for the margins and its solver, against a general optimiser over every cell."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from estimator_support import from_dense, marginal_model, shift_design, subjects, tabulated
from scipy.linalg import block_diag
from scipy.optimize import approx_fprime, minimize
from support import OF_MARGINS, close, delta_method, gls, jacobian, margins

from catpy.estimators.gsk.full_ml import full_ml, margin_covariance
from catpy.estimators.gsk.interior_point import MarginalProblem, Point, ascent_step, max_step
from catpy.estimators.gsk.margins import MarginalLikelihood
from catpy.estimators.gsk.pml import PseudoML
from catpy.estimators.linalg import reduce

TABLES = np.array([[[9.0, 4, 1], [2, 7, 5], [3, 1, 6]], [[4, 6, 2], [1, 5, 8], [0, 2, 12]]])
X = shift_design()


def problem_of(kind="clogits", tables=TABLES, X=X):
    counts = from_dense(*tables)
    links = marginal_model(kind, tables[0].ndim)[1]
    return MarginalProblem(counts, MarginalLikelihood(counts, links, reduce(X)))


@pytest.mark.parametrize("kind", ["marginals", "logits", "clogits"])
def test_the_fit_is_that_over_every_cell(kind):
    links = marginal_model(kind)[1]
    y = TABLES.reshape(2, 9)

    def functions(p):
        return OF_MARGINS[kind](margins(p, 3, 2)).ravel()

    def constraints(x):
        p = x[4:].reshape(2, 9)
        return np.append(np.array(list(map(functions, p))) - X @ x[:4], p.sum(axis=1) - 1)

    best = minimize(
        lambda x: -y.ravel() @ np.log(x[4:]) / y.sum(),
        np.append(np.zeros(4), np.full(18, 1 / 9)),
        method="SLSQP",
        jac=lambda x: np.append(np.zeros(4), -y.ravel() / x[4:] / y.sum()),
        bounds=[(None, None)] * 4 + [(1e-12, 1)] * 18,
        constraints={"type": "eq", "fun": constraints, "jac": lambda x: jacobian(constraints, x)},
        tol=1e-14,
    ).x
    fitted = best[4:].reshape(2, 9) * y.sum(axis=1, keepdims=True)
    V = block_diag(*(delta_method(functions, row)[1] for row in fitted))
    fit = full_ml(from_dense(*TABLES), links, reduce(X), maxiter=25)
    close(fit.estimate.b, best[:4], 1e-5)
    close(fit.estimate.fit, (4, 2 * y[y > 0] @ np.log(y[y > 0] / fitted[y > 0])), 1e-6)
    close(fit.estimate.covariance, gls(np.zeros(8), V, X.reshape(8, 4))[1], 1e-6)
    assert fit.estimate.converged and not fit.singular
    assert not full_ml(from_dense(*TABLES), links, reduce(X), maxiter=3).estimate.converged


def test_mass_left_over_is_spread_independently():
    # Both margins are fixed at (0.2, 0.3, 0.5), so the observed cells can hold only 0.4 of it.
    table = np.zeros((3, 3))
    table[0, 1], table[1, 0] = 6, 4
    counts, design = from_dense(table), reduce(np.array([[[1.0, 0], [0, 1]] * 2]), {0: 0.2, 1: 0.3})
    problem = MarginalProblem(
        counts, MarginalLikelihood(counts, marginal_model("marginals")[1], design)
    )
    point = problem.solve(100)
    close(point.pi, [0.2, 0.2])
    fitted = 0.2 * (table > 0) + np.outer([0, 0.1, 0.5], [0, 0.1, 0.5]) / 0.6
    V = delta_method(lambda p: margins(p, 3, 2), 10 * fitted.ravel())[1]
    close(margin_covariance(problem, point)[0], V)


def test_six_subjects_cannot_give_ten_functions_a_regular_covariance():
    counts, links = tabulated(*subjects(19, [6], 5)), marginal_model("logits", 5)[1]
    assert full_ml(counts, links, reduce(shift_design(1, 5)[..., :2])).singular


def test_perfect_agreement_is_one_response_and_an_unused_level_vanishes():
    design = reduce(shift_design(1)[..., :2])
    links = marginal_model("logits")[1]
    fit = full_ml(from_dense(np.diag([3, 4, 5])), links, design)
    close(fit.estimate.b, np.log([0.6, 0.8]))
    close(fit.estimate.covariance, np.diag([1 / 3, 1 / 4]) + 1 / 5, 1e-4)
    assert fit.singular
    for kind in ("logits", "marginals"):
        links = marginal_model(kind)[1]
        fit = full_ml(from_dense([[3, 0, 1], [0, 0, 0], [2, 0, 4]]), links, design)
        assert fit.zeros == [(0, 0, 1), (0, 1, 1)]


def test_the_start_is_pseudo_ml_half_filled_and_centred():
    problem = problem_of()
    counts, start = problem.counts, problem.start(0.01)
    links, model = marginal_model("clogits")[1:]
    close(start.coefficients, PseudoML(counts, links, reduce(X)).coefficients)
    m, p = model(X @ start.coefficients), TABLES / counts.n[:, None, None]
    room = np.minimum((m[:, 0] / p.sum(axis=2))[..., None], (m[:, 1] / p.sum(axis=1))[:, None])
    close(start.pi, (p * room / 2)[p > 0])
    close(start.slack[:, :3], m[:, 0] - (p * room / 2).sum(axis=2))
    close(start.slack * start.multiplier, np.outer(counts.n, np.full(6, 0.01)))


def test_the_direction_is_newtons_for_the_whole_system():
    problem, model = problem_of(), marginal_model("clogits")[2]
    counts, point = problem.counts, problem.start(0.01)
    Z = block_diag(*(problem.Z[counts.population == i] for i in range(2)))

    def flat(point):
        parts = (point.coefficients, point.pi, point.slack, point.multiplier)
        return np.concatenate([part.ravel() for part in parts])

    def conditions(x):
        b, pi, slack, multiplier = np.split(x, np.cumsum([4, len(Z), 12]))
        return np.concatenate(
            [
                multiplier @ jacobian(lambda b: model(X @ b), b),
                pi * (Z @ multiplier) - counts.weight,
                slack * multiplier - 0.01 * np.repeat(counts.n, 6),
                model(X @ b).ravel() - pi @ Z - slack,
            ]
        )

    step = -np.linalg.solve(approx_fprime(flat(point), conditions, 1e-7), conditions(flat(point)))
    close(flat(problem.newton_direction(point, problem.objective(0.01))), step, 1e-4)


def test_the_objective_and_its_slope():
    problem = problem_of()
    point, objective = problem.start(0.01), problem.objective(0.01)
    doubled = replace(point, pi=2 * point.pi, slack=3 * point.slack)
    close(objective.rise(point, doubled), TABLES.sum() * (np.log(2) + 0.06 * np.log(3)))
    close(objective.slope(point, doubled), TABLES.sum() * (2 + 0.06 * 3))
    tiny = problem_of(tables=TABLES + 1e-20).objective(0.01)
    close(tiny.counts.min(), 1e-5 * TABLES[1].sum())


def test_cells_give_way_to_keep_half_of_a_slack():
    problem = problem_of()
    point = problem.start(0.01)
    direction = Point(np.array([0, 0, 2.0, 0]), 0.2 * point.pi, -0.4 * point.slack, None)
    moved = problem.moved(point, direction, 0.5)
    close(moved.coefficients - point.coefficients, [0, 0, 1, 0])
    close((moved.slack / (0.8 * point.slack)).min(axis=1), [0.5, 0.5])
    close(problem.moved(point, direction, 0.01).pi, 1.002 * point.pi)


def test_the_line_search_takes_the_first_halving_that_gains():
    # Scaling pi by x gains n log x, and costs the barrier as the slacks fall.
    problem = problem_of()
    point, objective = problem.start(0.15), problem.objective(0.15)
    used = problem.margins(point.coefficients) - point.slack
    direction = Point(np.zeros(4), point.pi, -used, -2 * point.multiplier)
    sizes = 0.995 * (point.slack / used).min() / 2 ** np.arange(10)
    barriers = [(objective.mu * np.log1p(-s * used / point.slack)).sum() for s in sizes]
    first = np.argmax(TABLES.sum() * np.log1p(sizes) + barriers > 0)
    result = problem.line_search(point, direction, objective)
    assert first > 0
    close(result.pi, (1 + sizes[first]) * point.pi)
    close(result.multiplier, 0.005 * point.multiplier)


def test_each_optimality_condition_counts_in_the_violation():
    problem = problem_of()
    best, n = problem.solve(50), problem.counts.n
    assert problem.violation(best) < 1e-8
    close(problem.violation(replace(best, pi=0.9 * best.pi)), 0.1)
    slack = replace(best, slack=np.full((2, 6), 0.01))
    close(problem.violation(slack), 0.01 * (best.multiplier.sum(axis=1) / n).max())
    elsewhere = replace(best, coefficients=best.coefficients + np.array([1, 0, 0, 0]))
    model = marginal_model("clogits")[2]
    M = jacobian(lambda b: model(X @ b), elsewhere.coefficients)
    scale = (best.multiplier + n[:, None]).ravel() @ abs(M)
    close(problem.violation(elsewhere), (abs(best.multiplier.ravel() @ M) / scale).max())


def test_step_rules():
    close(max_step(np.array([1.0, 2]), np.array([5.0, -8])), 0.995 / 4)
    assert max_step(np.array([1.0, 2]), np.array([5.0, -1])) == 1
    close(ascent_step(np.diag([4.0, 9]), np.diag([1.0, 11]), np.array([6.0, 8])), [2, 4])


@pytest.mark.parametrize(("share", "size"), [(2e-4, 0.5), (0.6e-4, 0.25), (0.3e-4, 0.125)])
def test_a_step_must_bring_its_share_of_the_promised_rise(share, size):
    problem = problem_of()
    point = problem.start(0.01)
    direction = Point(np.zeros(4), -1.99 * point.pi, point.slack, point.multiplier)
    objective = SimpleNamespace(slope=lambda *_: 1000, rise=lambda *_: 500 * share)
    close(problem.line_search(point, direction, objective).pi, (1 - 1.99 * size) * point.pi)


def test_a_step_that_changes_nothing_but_rounding_is_taken():
    problem = problem_of()
    point = problem.start(0.01)
    direction = Point(np.zeros(4), -0.5 * point.pi, point.slack, point.multiplier)
    objective = SimpleNamespace(slope=lambda *_: 0, rise=lambda *_: -1e-13)
    close(problem.line_search(point, direction, objective).pi, 0.5 * point.pi)
