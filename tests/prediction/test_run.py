import pandas as pd
import pytest

from peis_cli import InputError, simulate, smooth
from tests.cases import BASIC
from tests.inference.test_store import stop_at

Y = simulate("sv", BASIC, 40).y


def test_a_stopped_smoothing_goes_on_to_the_same_digits_and_leaves_only_its_results(tmp_path):
    options, done = {"horizon": 2, "jobs": 1}, []
    with pytest.raises(KeyboardInterrupt):
        smooth(Y, "sv", BASIC, out=tmp_path, progress=stop_at("Smoothing", 0.5), **options)
    (tmp_path / "batch-0.npz").write_bytes(b"damaged")
    with pytest.raises(InputError, match="seed is 2013, not 1"):
        smooth(Y, "sv", BASIC, out=tmp_path, seed=1, **options)
    found = smooth(Y, "sv", BASIC, out=tmp_path, progress=lambda *a: done.append(a[1]), **options)
    assert done == [3, 4, 5, 6, 7, 8]
    whole = smooth(Y, "sv", BASIC, **options)
    assert found.states.equals(whole.states)
    assert found.forecast.equals(whole.forecast)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "states.csv", index_col="t"), whole.states)
    names = {path.name for path in tmp_path.glob("[!.]*")}
    figures = {f"{stem}.{kind}" for stem in ("states", "residuals") for kind in ("png", "pdf")}
    tables = {"states.csv", "forecast.csv", "table.tex"}
    assert names == {"run.json", "states.json", "report.html", *tables, *figures}
