"""The one rule by which a number is withheld."""

import numpy as np

from mixopt.analysis.estimate import Estimate


def test_a_value_is_withheld_with_its_reason_and_bound_unless_its_error_is_small_enough():
    estimate = Estimate(np.array([4.0, 2.0, 1.0, 0.5]), np.array([0.1, 0.3, np.nan, 1.2]), "Too fine.", 0.9).scaled(2)
    np.testing.assert_array_equal(estimate.values, [8, 4, np.nan, np.nan])
    assert (estimate.final, estimate.final_error, estimate.note, estimate.final_bound) == (None, None, "Too fine.", 1.8)
    early = estimate[: estimate.resolved_count]
    assert (early.final, early.final_error, early.note, early.final_bound) == (4, 0.3, "", None)
