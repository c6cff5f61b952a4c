"""The model file's reader and the sampler, held against the counts themselves."""

import math
import re
from itertools import islice

import numpy as np
import pytest
from scipy.stats import chi2

from companion import Config, InputError
from companion.traffic.sighting import FOOT, KNOT
from sitl.risk import encounters, sampler
from sitl.risk.model_file import CLIMB, HEIGHT, NEXT, RATES, TURN, read_model
from tests.sitl.risk.models import TEXT, written

PUBLISHED = (
    "uncor_1200only_fwse_v1p2",
    "uncor_1200only_rotorcraft_v1p2",
    "glider_v1",
    "paraglider_v1",
)


def tables(text, network):
    """Yields each node's label, parents, sizes and counts, without the project's reader."""
    sections = dict(part.split("\n", 1) for part in text.split("# ")[1:])
    labels = [
        each.removesuffix("(t)") for each in re.findall('"(.*?)"', sections[f"labels_{network}"])
    ]
    arcs, sizes, counts = (np.array(sections[f"{key}_{network}"].split(), int) for key in "GrN")
    for number, label in enumerate(labels):
        if network == "initial" or label.endswith(NEXT):
            family = [number, *np.flatnonzero(arcs[number :: len(labels)])]
            own, counts = np.split(counts, [sizes[family].prod()])
            yield [labels[each] for each in family], sizes[family], own
    assert not len(counts)


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_variable_is_drawn_as_the_files_own_counts_say(shared_data, name):
    path, rng = shared_data / "encounter-models" / f"{name}.txt", np.random.default_rng(0)
    model, text = read_model(path), path.read_text()
    bins = sampler.initial_bins(model, rng, 200_000)
    following = sampler.next_bins(model, bins, rng)
    bins |= {label + NEXT: following[label] for label in RATES}
    for family, sizes, counts in (*tables(text, "initial"), *tables(text, "transition")):
        cells = np.ravel_multi_index([bins[label] for label in family], sizes, order="F")
        seen = np.bincount(cells, minlength=len(counts)).reshape(-1, sizes[0])
        counts = counts.reshape(seen.shape)
        seen, counts = seen[counts.any(axis=1)], counts[counts.any(axis=1)]
        expected = seen.sum(axis=1, keepdims=True) * counts / counts.sum(axis=1, keepdims=True)
        assert seen.sum() > 199_000 and not seen[counts == 0].any(), family
        common = expected >= 10.0
        misfit = (np.square(seen - expected)[common] / expected[common]).sum()
        assert misfit < chi2.ppf(0.9999, common.sum()), family


def test_the_own_bin_varies_fastest_and_then_each_parents(tmp_path):
    bins = sampler.initial_bins(read_model(written(tmp_path)), np.random.default_rng(0), 4000)
    np.testing.assert_array_equal(bins["v"], bins["G"] != bins["L"])
    assert bins["G"].mean() == pytest.approx(0.25, abs=0.02)


def test_a_rate_follows_the_second_before_and_is_drawn_again_at_its_resample_rate(tmp_path):
    model, rng = read_model(written(tmp_path)), np.random.default_rng(0)
    bins = sampler.initial_bins(model, rng, 3000) | {TURN: np.repeat([0, 2], 1500)}
    now = {label: sampler.values_in(model, label, bins[label], rng) for label in RATES}
    following = islice(sampler.rates(model, bins, now, rng), 10)
    turns = np.degrees([each[TURN] for each in (now, *following)])
    left, right = turns[:, :1500], turns[:, 1500:]
    assert (left[10] < 0.0).mean() == pytest.approx(0.9**10, abs=0.04)
    assert ((left == 0.0) | (np.abs(left) >= 1.0)).all()
    assert ((right >= 1.0) & (right <= 3.0)).all()  # the model has no counts after this bin
    assert (np.diff(right, axis=0) != 0.0).mean() == pytest.approx(0.2, abs=0.02)


def test_tracks_are_in_metres_and_fly_their_velocities(tmp_path):
    model = read_model(written(tmp_path))
    positions, velocities, _ = sampler.draw_tracks(model, np.random.default_rng(0), 500, 40, 20)
    speeds, heights = np.linalg.norm(velocities, axis=2) / KNOT, -positions[..., 2] / FOOT
    assert not positions[:, 40, :2].any()
    assert (speeds.min(), speeds.max()) == pytest.approx((60.4, 119.2), abs=1.0)
    assert (heights.min(), heights.max()) == pytest.approx((50.0, 1200.0), abs=15.0)
    flown = (velocities[:, 1:] + velocities[:, :-1]) / 2.0
    np.testing.assert_allclose(np.diff(positions, axis=1), flown, atol=1e-6)
    courses = np.unwrap(np.arctan2(velocities[..., 1], velocities[..., 0]))
    assert math.degrees(np.abs(np.diff(courses)).max()) == pytest.approx(3.0, abs=0.1)


def test_an_aircraft_that_reaches_the_ground_lands_and_is_not_dropped(tmp_path):
    sinking = read_model(written(tmp_path, TEXT.replace("-250 250", "-600 -500")))
    positions, _, airborne = sampler.draw_tracks(sinking, np.random.default_rng(0), 500, 30, 60)
    assert airborne[:, :31].sum() == 500 * 31
    assert 200 < (~airborne[:, -1]).sum() < 320
    np.testing.assert_array_equal(airborne, positions[..., 2] < 0.0)


def test_the_low_airplanes_that_are_met_climb_and_descend_as_often_as_the_models(shared_data):
    model = read_model(shared_data / "encounter-models" / f"{PUBLISHED[0]}.txt")
    rng = np.random.default_rng(0)
    bins = sampler.initial_bins(model, rng, 100_000)
    share = sampler.values_in(model, CLIMB, bins[CLIMB][bins[HEIGHT] == 0], rng).astype(bool).mean()
    own = np.tile((0.0, 0.0, -70.0), (encounters.DURATION + 1, 1))
    met = [encounters.draw(model, own, Config(), rng) for _ in range(150)]
    low = [each for each in met if -each.positions[encounters.LEAD, 2] < 500.0 * FOOT]
    assert share == pytest.approx(0.67, abs=0.03)
    not_level = [each.velocities[encounters.LEAD, 2] != 0.0 for each in low]
    assert np.mean(not_level) == pytest.approx(share, abs=0.12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_has_saved_is_the_same_model(tmp_path, encoding):
    (path := tmp_path / "saved.txt").write_text(TEXT, encoding, newline="\r\n")
    assert read_model(path).sha256 == read_model(written(tmp_path)).sha256


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (TEXT, "<!DOCTYPE html>", "it has no '# labels_initial'"),
        (TEXT[TEXT.index("# boundaries") :], "", "it has no '# resample_rates'"),
        ('"L", "v", "\\dot v",', '"L", "v_1", "\\dot v",', '"v" is missing'),
        ("30 10 ", "30 ", "N_initial: it has 16 numbers where 17 are needed"),
        ("30 10 ", "30 ten ", "N_initial: .*'ten'"),
        ("30 10 ", "30 -10 ", "N_initial: a number is negative"),
        ("30 10 ", "0 0 ", "N_initial: every count of"),
        ("-250 250", "-25 25", "its climb rates reach only 25"),
        ("60 80 120", "*", '"v" needs a line'),
        ("60 80 120", "60 120 80", 'the edges of "v" do not rise'),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"small.txt: .*{cause}"):
        read_model(written(tmp_path, TEXT.replace(old, new)))
