"""Exact solutions, and all optimal vertices."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import fastlp
from fastlp import InputError, Model, Status, optimal_vertices, solve, solve_exact
from fastlp._exact.basis import Basis
from tests.oracles import DATA, assert_proved, needs_data, references
from tests.problems import INF, beale, degenerate, diet


def test_textbook_fractions():
    assert solve_exact(diet())[:4] == (Status.OPTIMAL, 400, [20, 10], [4, 8])
    assert solve_exact(beale()).fun == Fraction(-1, 20)
    result = solve_exact(Model([0.1], [[0.3]], -INF, 1e-7, maximize=True, offset=1e22))
    assert (result.fun, result.row_duals) == (10**22 + Fraction(1, 30_000_000), [Fraction(1, 3)])
    assert type(result.x[0].numerator) is int


def test_it_pivots_on_where_floats_see_no_difference():
    assert solve_exact(Model([1 + 2e-16, 1, 1 + 4e-16], [[1, 1, 1]], 1, 1)).x == [0, 1, 0]
    nearly = Model([1], [[1], [1]], [-INF, 1 + 2e-16], [1, INF])
    assert solve(nearly).success and solve_exact(nearly).status == Status.INFEASIBLE


def test_any_start_ends_in_the_right_verdict_with_its_proof(rng):
    for model in degenerate(rng, 150, 5, 6).replace(maximize=True):
        expected, basis = solve(model), Basis(model, rng.integers(0, 5, 11))
        status, certificate = basis.solve()
        assert status == expected.status == solve_exact(model).status
        if status == Status.OPTIMAL:
            assert float(basis.objective) == pytest.approx(expected.fun)
        else:
            (expected.farkas if status == Status.INFEASIBLE else expected.ray)[:] = list(map(float, certificate))
            assert_proved(model, expected)


@pytest.mark.parametrize("row", references("netlib", most_rows=120))
def test_netlib_exactly(row):
    assert float(solve_exact(fastlp.read(DATA / row["path"])).fun) == pytest.approx(float(row["objective"]), rel=1e-10)


@needs_data
def test_afiro():
    assert solve_exact(fastlp.read(DATA / "netlib/afiro.mps")).fun == Fraction(-406659, 875)


def as_set(points):
    return {tuple(point) for point in np.round(points, 7) + 0.0}


def test_an_optimal_edge():
    model = Model([3, 2], [[3, 2]], -INF, 180, 0, [40, 60], maximize=True)
    for same in (model, model.replace(c=model.c * 0.1)):
        face = optimal_vertices(same)
        assert (as_set(face.vertices), face.rays.shape, face.complete) == ({(40, 30), (20, 60)}, (0, 2), True)
    assert optimal_vertices(model, limit=2).complete
    assert (len(optimal_vertices(model, limit=1).vertices), optimal_vertices(model, limit=1).complete) == (1, False)


def by_brute_force(model, fun):
    """The vertices and extreme rays of the optimal face, from every choice of tight constraints."""
    n = len(model.c)
    normals = np.vstack([model.A, np.eye(n), model.c])
    lower, upper = np.r_[model.row_lower, model.col_lower, fun], np.r_[model.row_upper, model.col_upper, fun]
    G, h = np.vstack([normals, -normals]), np.r_[upper, -lower]
    G, h, vertices, rays = G[h < INF], h[h < INF], [], []
    for chosen in map(list, itertools.combinations(range(len(G)), n)):
        if (
            abs(np.linalg.det(G[chosen])) > 1e-9
            and (G @ (x := np.linalg.solve(G[chosen], h[chosen])) <= h + 1e-9).all()
        ):
            vertices.append(x)
    for chosen in map(list, itertools.combinations(range(len(G)), n - 1)):
        if (line := scipy.linalg.null_space(G[chosen])).shape[1] == 1:
            rays += [ray / abs(ray).max() for ray in (line[:, 0], -line[:, 0]) if (G @ ray <= 1e-9).all()]
    return as_set(vertices), as_set(rays)


def test_degenerate_faces_against_brute_force(rng):
    batch, sizes = degenerate(rng, 200, 4, 3), []
    for model in batch.replace(c=batch.c * (rng.random((200, 3)) < 0.3)):
        face = optimal_vertices(model)
        vertices, rays = by_brute_force(model, face.fun) if face.status == Status.OPTIMAL else (set(), set())
        if vertices or face.status != Status.OPTIMAL:
            assert (as_set(face.vertices), as_set(face.rays), len(face.vertices)) == (vertices, rays, len(vertices))
        assert face.complete
        sizes.append(len(vertices))
    assert max(sizes) > 5


def test_all_assignments_are_found_though_each_has_thousands_of_bases():
    A = np.vstack([np.kron(np.eye(5), np.ones(5)), np.kron(np.ones(5), np.eye(5))])
    face = optimal_vertices(Model(np.ones(25), A, 1, 1))
    assert face.complete and as_set(face.vertices) == as_set([np.ravel(p) for p in itertools.permutations(np.eye(5))])


def test_where_edges_are_too_many_the_list_is_right_but_not_complete(monkeypatch):
    monkeypatch.setattr("fastlp._analysis.vertices.MAX_WORK", 0)
    A = np.vstack([np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))])
    face = optimal_vertices(Model(np.ones(16), A, 1, 1), limit=10)
    assert not face.complete and len(as_set(face.vertices)) == 10 and np.isin(face.vertices, (0, 1)).all()


def test_a_face_that_holds_a_line():
    face = optimal_vertices(Model([1, 1], [[1, 1]], 2, INF, -INF))
    assert (face.vertices.sum(), as_set(face.rays)) == (2, {(1, -1), (-1, 1)})


@pytest.mark.parametrize("feature", [solve_exact, optimal_vertices, fastlp.Tableau])
def test_batches_and_integers_are_refused(feature):
    with pytest.raises(InputError, match="takes one problem"):
        feature(diet().replace(offset=[1, 2]))
    with pytest.raises(InputError, match="integer variables"):
        feature(diet().replace(integrality=1))
