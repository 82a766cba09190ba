import math

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from raymoo.surrogates.rbf import KERNELS, Rbf, cross_validate, fit_rbf, plog, plog_inverse

PHI = {
    "cubic": lambda r: r**3,
    "gaussian": lambda r: np.exp(-(r**2)),
    "multiquadric": lambda r: np.sqrt(1 + r**2),
    "inverse_quadratic": lambda r: 1 / (1 + r**2),
    "inverse_multiquadric": lambda r: 1 / np.sqrt(1 + r**2),
    "thin_plate": lambda r: xlogy(r**2, r),
}


def sample(n, d=3, seed=0):
    x = np.random.default_rng(seed).random((n, d))
    return x, np.column_stack([np.sin(4 * x.sum(axis=1)), np.exp(x[:, 0] * x[:, -1])])


def by_pseudo_inverse(x, y, kernel, at):
    """Predictions and uncertainty with the square tail, straight from the definition."""
    z = 2 * x - 1

    def terms(points):
        return np.hstack(
            [PHI[kernel](cdist(points, z)), np.ones((len(points), 1)), points, points**2]
        )

    top = terms(z)
    t = top.shape[1] - len(z)
    inverse = np.linalg.pinv(np.block([[top], [top[:, len(z) :].T, np.zeros((t, t))]]), 1e-13)
    v = terms(2 * at - 1)
    uncertainty = np.abs(PHI[kernel](0.0) - np.einsum("ij,jk,ik->i", v, inverse, v))
    return v @ inverse[:, : len(z)] @ y, uncertainty


@pytest.mark.parametrize("kernel", KERNELS)
def test_predictions_equal_scipys(kernel):
    (x, y), (at, _) = sample(30), sample(3000, seed=1)
    name = {"thin_plate": "thin_plate_spline"}.get(kernel, kernel)
    expected = RBFInterpolator(2 * x - 1, y, kernel=name, epsilon=1, degree=1)(2 * at - 1)
    assert Rbf(fit_rbf(x, y, kernel)).predict(at) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("n", [1, 2, 4, 7, 25])
def test_square_tail_and_uncertainty_equal_the_pseudo_inverse_with_any_number_of_points(kernel, n):
    (x, y), (at, _) = sample(n), sample(9, seed=1)
    model = Rbf(fit_rbf(x, y, kernel, "squares"))
    values, uncertainty = by_pseudo_inverse(x, y, kernel, at)
    assert model.predict(at) == pytest.approx(values, abs=1e-6)
    assert model.uncertainty(at)[:, 1] == pytest.approx(uncertainty, rel=1e-6, abs=1e-7)
    assert model.predict(x) == pytest.approx(y, abs=1e-7)
    assert model.uncertainty(x).max() < 1e-8


def test_uncertainty_halfway_between_two_points_has_its_worked_value():
    # Centers -1 and 1, shares 1/2 each: |0 - 2 * 1 + (8 + 8) / 4| = 2.
    model = Rbf(fit_rbf(np.array([[0.0], [1.0]]), np.array([[3.0], [5.0]])))
    assert model.uncertainty(np.array([[0.5]])) == pytest.approx(2.0)


def test_each_output_may_have_its_own_kernel():
    (x, y), (at, _) = sample(20), sample(5, seed=1)
    model = Rbf(fit_rbf(x, y, ["gaussian", "thin_plate"], "squares"))
    for column, kernel in enumerate(model.fit.kernels):
        values, uncertainty = by_pseudo_inverse(x, y, kernel, at)
        assert model.predict(at)[:, column] == pytest.approx(values[:, column], abs=1e-6)
        assert model.uncertainty(at)[:, column] == pytest.approx(uncertainty, abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("n", "folds"), [(33, 10), (12, 12), (8, 4), (3, 10)])
def test_cross_validation_equals_refitting_without_each_fold(kernel, n, folds):
    x, y = sample(n)
    predicted = cross_validate(x, y, kernel, "squares", folds)
    for fold in range(min(folds, n)):
        out = np.arange(n) % folds == fold
        expected, _ = by_pseudo_inverse(x[~out], y[~out], kernel, x[out])
        assert predicted[out] == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_a_choice_that_was_seen_once_can_be_cross_validated():
    x, y = sample(25)
    x = np.hstack([x, np.eye(3)[[2] + [0, 1] * 12]])
    out = np.arange(25) % 10 == 0
    expected, _ = by_pseudo_inverse(x[~out], y[~out], "cubic", x[out])
    assert cross_validate(x, y, "cubic", "squares")[out] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("gap", [0.0, 1e-12, 1e-8])
def test_near_duplicate_points_leave_the_model_as_it_was(kernel, gap):
    (x, y), (at, _) = sample(20), sample(9, seed=1)
    doubled = fit_rbf(np.vstack([x, x[:5] + gap]), np.vstack([y, y[:5]]), kernel)
    expected = Rbf(fit_rbf(x, y, kernel)).predict(at)
    assert Rbf(doubled).predict(at) == pytest.approx(expected, abs=2e-3)


def test_a_repeated_point_with_two_values_gets_their_mean():
    x, y = sample(15)
    model = Rbf(fit_rbf(np.vstack([x, x[:1]]), np.vstack([y, y[:1] + 0.2])))
    assert model.predict(x[:1]) == pytest.approx(y[:1] + 0.1, abs=1e-3)


def test_plog_keeps_the_sign_and_is_undone():
    y = np.array([1 - math.e**2, 0.0, math.e - 1])
    assert plog(y) == pytest.approx([-2, 0, 1])
    assert plog_inverse(plog(y)) == pytest.approx(y)
    assert np.isfinite(plog_inverse(np.array([1e6, -1e6]))).all()


def test_unknown_names_are_refused_with_the_choices():
    x, y = sample(5)
    with pytest.raises(ValueError, match="thin_plate"):
        fit_rbf(x, y, "quintic")
    with pytest.raises(ValueError, match="squares"):
        fit_rbf(x, y, tail="cubes")
