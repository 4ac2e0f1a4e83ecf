"""A published system whose LSTM the compiled engine runs, end to end."""

import json
import shutil

import pytest
from myolite.device.build import has_m4_tools
from myolite.device.emulator import emulate
from myolite.run import open_run


@pytest.mark.skipif(not has_m4_tools(), reason="needs arm-none-eabi-gcc and QEMU")
def test_the_narrow_deepconvlstm_answers_as_the_desktop_does(published_run, myolite, tmp_path):
    run = shutil.copytree(published_run("deepconvlstm-narrow").path, tmp_path / "run")
    with emulate(open_run(run)) as emulator:
        for mode in ([], ["--stream"]):
            asked = ["--port", emulator.port, "--run", run, "--windows", 10, "--json", *mode]
            result = json.loads(myolite("bench-serial", *asked).stdout)
            assert result["engine"] == "compiled"
            assert (result["windows"], result["mismatches"]) == (10, 0)
