import numpy as np
import torch

from raymoo.surrogates import network

X = np.random.default_rng(0).random((150, 2))
FOLDS = np.arange(150) % 5


def ridge(x):
    return 1000 + 50 * np.abs(x[:, 0] - x[:, 1])


def test_the_jacobian_equals_autograds():
    weights = torch.tensor(
        np.random.default_rng(1).normal(size=(1, network.HIDDEN * 4 + 1))
    ).float()
    inputs = network._inputs(X[:7], "cpu")
    automatic = torch.func.jacrev(lambda w: network._forward(w, inputs)[0])(weights)
    by_hand = network._jacobian(weights, inputs, network._forward(weights, inputs)[1])
    torch.testing.assert_close(by_hand[0], automatic[0, :, 0])


def test_a_kink_is_learned_in_the_users_units():
    committee = network.fit_committee(X, ridge(X), FOLDS, 1, device="cpu")
    new = np.random.default_rng(2).random((200, 2))
    assert np.abs(committee.predict(new) - ridge(new)).mean() < 0.3


def test_a_member_knows_nothing_of_its_fold():
    y = ridge(X)
    scrambled = y.copy()
    scrambled[FOLDS == 0] = y[FOLDS == 0][::-1]
    first, second = (network.fit_committee(X, v, FOLDS, 1, device="cpu") for v in (y, scrambled))
    change = np.abs(first.members(X) - second.members(X)).max(axis=1)
    assert change[0] < 0.01 < change[1:].min()


def test_a_constant_is_predicted():
    committee = network.fit_committee(X[:3], np.full(3, 7.0), FOLDS[:3], 1, device="cpu")
    np.testing.assert_allclose(committee.predict(X), 7, atol=0.01)
