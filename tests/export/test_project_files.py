"""Exporting again loses nothing that the user wrote."""

import json

import pytest
from myolite.errors import MyoliteError
from myolite.export.project_files import write_project

USERS = ("src/on_gesture.cpp", "platformio.ini")
FIRST = {"platformio.ini": b"ini", "src/on_gesture.cpp": b"empty", "src/core/app.c": b"one"}


@pytest.fixture
def project(tmp_path):
    write_project(tmp_path / "project", FIRST, USERS)
    return tmp_path / "project"


def test_the_users_file_is_kept_and_a_newer_one_is_put_beside_it(project):
    (project / "src/on_gesture.cpp").write_bytes(b"mine")
    assert write_project(project, FIRST, USERS) == []
    (note,) = write_project(project, FIRST | {"src/on_gesture.cpp": b"newer"}, USERS)
    assert "Kept your" in note
    assert (project / "src/on_gesture.cpp").read_bytes() == b"mine"
    assert (project / "src/on_gesture.cpp.new").read_bytes() == b"newer"


def test_the_users_file_is_kept_when_the_generated_folder_is_gone(project):
    (project / "src/on_gesture.cpp").write_bytes(b"mine")
    (project / "src/model/export.json").unlink()
    write_project(project, FIRST, USERS)
    assert (project / "src/on_gesture.cpp").read_bytes() == b"mine"


def test_each_edit_of_another_file_is_saved_before_it_is_replaced(project):
    for edit in (b"first edit", b"second edit"):
        (project / "src/core/app.c").write_bytes(edit)
        (note,) = write_project(project, FIRST, USERS)
        assert "had been edited" in note
    saved = {file.name: file.read_bytes() for file in (project / "src/core").iterdir()}
    assert saved == {"app.c": b"one", "app.c.bak": b"first edit", "app.c.bak1": b"second edit"}


def test_only_our_own_unedited_files_are_removed_when_they_go_out_of_use(project):
    write_project(project, FIRST | {"src/old.c": b"", "src/edited.c": b""}, USERS)
    (project / "src/edited.c").write_bytes(b"mine")
    (project / "src/added.c").write_bytes(b"mine")
    write_project(project, FIRST, USERS)
    assert sorted(file.name for file in project.glob("src/*.c")) == ["added.c", "edited.c"]


def test_an_unchanged_file_is_not_written_so_builds_stay_incremental(project):
    before = (project / "src/core/app.c").stat().st_ino
    write_project(project, FIRST, USERS)
    assert (project / "src/core/app.c").stat().st_ino == before


@pytest.mark.parametrize("theirs", ["platformio.ini", "library.properties", "src/core/app.c"])
def test_another_project_is_left_as_it_is(tmp_path, theirs):
    (tmp_path / theirs).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / theirs).write_bytes(b"theirs")
    with pytest.raises(MyoliteError, match="new or empty --out"):
        write_project(tmp_path, FIRST, USERS)
    assert [file.read_bytes() for file in tmp_path.rglob("*.*")] == [b"theirs"]


def test_a_project_from_a_newer_myolite_is_refused(project):
    (project / "src/model/export.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(MyoliteError, match="Upgrade myolite"):
        write_project(project, FIRST, USERS)
