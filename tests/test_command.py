import os
import re
from dataclasses import replace

import numpy as np
from myolite import api


def test_the_version_is_printed(myolite):
    assert re.fullmatch(r"myolite \d+\.\d+\.\d+\S*\n", myolite("--version").stdout)


def test_names_that_the_outputs_code_page_lacks_are_escaped(myolite, band, band_run, tmp_path):
    takes = band(takes=1, seed=1, turn=1)
    run = api.teach(
        band_run.path, replace(takes, classes=("拳", "öffnen", "щипок")), tmp_path / "r"
    )
    np.savetxt(tmp_path / "a.csv", takes.recordings[0].samples, "%d", ",")
    as_windows = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    assert (
        "\\u62f3" in myolite("predict", run, tmp_path / "a.csv", "--rate", 200, **as_windows).stdout
    )
    printed = myolite("evaluate", run, **as_windows).stdout
    assert "öffnen" in printed and "\\u0449" in printed
