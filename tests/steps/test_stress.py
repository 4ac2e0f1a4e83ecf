import json

import pytest
from myolite import api
from myolite.data.troubles import TROUBLES


def test_hum_sway_and_offset_cost_little_and_a_dead_channel_is_not_hidden(trained_run, myolite):
    result = json.loads(myolite("stress", trained_run, "--json").stdout)
    assert result["troubles"].keys() == TROUBLES.keys()
    assert result["clean"] == pytest.approx(api.evaluate(trained_run)["live"]["share_right"])
    for name in ("hum50", "hum60", "sway", "offset"):
        assert result["troubles"][name] > result["clean"] - 0.05, name
    assert result["troubles"]["dead_channel"] < result["clean"] - 0.1


def test_recordings_with_none_of_the_runs_classes_are_refused(band, band_run):
    unlabelled = api.from_arrays([band().recordings[0].samples], rate_hz=200)
    with pytest.raises(api.MyoliteError, match="no window with a class"):
        api.stress(band_run.path, unlabelled)
