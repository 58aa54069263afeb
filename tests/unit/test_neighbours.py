import numpy as np
import pytest

from hdr_worker.classic.knn import NearestNeighbours, vote
from hdr_worker.neighbours import Neighbours


@pytest.mark.parametrize(("distance", "order"), [("euclidean", 2), ("cityblock", 1), ("chebyshev", np.inf)])
@pytest.mark.parametrize(("references", "queries", "k"), [(3, 2, 5), (300, 4, 300), (5000, 200, 7), (10, 0, 3)])
def test_search_agrees_with_sorting_every_distance(distance, order, references, queries, k):
    random = np.random.default_rng(1)
    vectors, points = random.normal(size=(references, 6)), random.normal(size=(queries, 6))
    every = np.linalg.norm(points[:, None] - vectors, order, axis=2)
    distances, indices = Neighbours(vectors, np.zeros(references), distance).search(points, k)
    np.testing.assert_allclose(distances, np.sort(every)[:, :k], atol=1e-4)
    np.testing.assert_allclose(distances, np.take_along_axis(every, indices, 1), atol=1e-4)


def test_equally_near_references_are_each_given_once():
    vectors = np.repeat([[0.0, 0.0], [3.0, 4.0]], [4, 500], axis=0)
    distances, indices = Neighbours(vectors, np.zeros(504)).search(np.zeros((2, 2)), 6)
    assert distances.tolist() == [[0, 0, 0, 0, 5, 5]] * 2
    assert [len(set(row)) for row in indices.tolist()] == [6, 6]


def test_the_majority_wins_and_the_nearest_breaks_a_tie():
    assert vote(np.array([[7, 1, 1, 4], [7, 1, 1, 7], [3, 1, 4, 5]])).tolist() == [1, 7, 3]


@pytest.mark.parametrize(("k", "winner"), [(1, 7), (2, 7), (3, 1)])
def test_the_most_probable_digit_is_the_winner_of_the_vote(k, winner):
    knn = NearestNeighbours.fit(np.array([[0.0], [5.0], [6.0]]), np.array([7, 1, 1]), k, "euclidean", per_digit=False)
    [shares] = knn.probabilities(np.array([[0.5]]))
    assert shares.argmax() == winner
    assert shares.sum() == pytest.approx(1)
    assert (shares.max() > 0.9) == (winner == 7), "a vote against the distances must not look certain"
