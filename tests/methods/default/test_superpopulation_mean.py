"""`superpopulation_mean` is E(Y), over populations as well as samples."""

import numpy as np
import pandas as pd
from simulated import assert_covers, fit_sample, frame_of, rows, sample_of


def test_it_covers_where_most_of_the_total_is_in_certain_units():
    rng, summaries = np.random.default_rng(1), []
    for seed in range(40):
        frame = frame_of(300, rng)
        sample = sample_of(frame.assign(y=frame["size"] * rng.lognormal(0, 0.2, 300)), 150, rng)
        assert np.sum(sample.pi == 1) > 30
        summaries.append(fit_sample(sample, seed=seed).summary)
    expected = np.exp((1 + 0.2**2) / 2)
    assert_covers(rows(pd.concat(summaries), quantity="superpopulation_mean").assign(truth=expected))
