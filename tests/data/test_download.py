"""`uci-grasps` is fetched once, here from a server on the loopback address."""

import io
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from data.signals import VOLTS, read, save
from myolite.data.folders.download import CACHE_VARIABLE, UCI_URL, URL_VARIABLE
from myolite.errors import MyoliteError
from scipy.io import savemat


def archive():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        for name in ("Database 1/female_1.mat", "Database 2/male_day_1.mat"):
            matrices = io.BytesIO()
            savemat(matrices, {"cyl_ch1": VOLTS.T[:3], "tip_ch1": VOLTS.T[3:6]})
            zipped.writestr(name, matrices.getvalue())
    return content.getvalue()


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The path at which the server looks for the zip."""
    folder = tmp_path / "served"
    folder.mkdir()
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(URL_VARIABLE, f"http://127.0.0.1:{server.server_port}/uci.zip")
        monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.chdir(tmp_path)
        yield folder / "uci.zip"
        server.shutdown()


def test_set_is_downloaded_once(served):
    served.write_bytes(archive())
    assert read("uci-grasps").recordings[0].person == "female_1"
    served.unlink()
    assert read("uci-grasps/database2").recordings[0].day == "day_1"
    assert read("uci-grasps/database1/female_1.mat").classes == ("cyl", "tip")


def test_failed_download_says_where_to_put_the_zip(served, tmp_path):
    folder = tmp_path / "cache" / "uci-grasps"
    with pytest.raises(MyoliteError) as error:
        read("uci-grasps")
    assert UCI_URL in error.value.cure
    assert f"put the zip in {folder}" in error.value.cure
    save(folder, archive(), "any name.zip")
    assert len(read("uci-grasps").recordings) == 6


def test_cut_download_is_not_kept(served):
    served.write_bytes(archive()[:-200])
    with pytest.raises(MyoliteError, match="not a whole zip"):
        read("uci-grasps")
    served.write_bytes(archive())
    assert len(read("uci-grasps").recordings) == 6
