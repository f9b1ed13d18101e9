import errno
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from stage.formats import cache, code_digest

TABLE = np.arange(600.0).reshape(20, 30)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The cache's. The package and the libraries are small stand-ins, which a test may change."""
    for name in ("stage/face/paint.py", "site/numpy-2.0.dist-info/RECORD"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("old")
    monkeypatch.setattr(code_digest, "PACKAGE", tmp_path / "stage")
    monkeypatch.setattr(code_digest, "sys", SimpleNamespace(**vars(sys) | {"path": [str(tmp_path / "site")]}))
    monkeypatch.setenv("HYPERMASK_CACHE", str(tmp_path / "cache"))
    code_digest.first_code_digest.cache_clear()
    yield tmp_path / "cache"
    code_digest.first_code_digest.cache_clear()


def is_built(*inputs):
    """Whether the table had to be built. It must be right either way."""
    builds = []
    arrays = cache.cached_arrays("table", inputs, lambda: builds.append(1) or {"table": TABLE, "count": np.array(3)})
    assert list(arrays) == ["table", "count"]
    assert np.array_equal(arrays["table"], TABLE) and arrays["count"] == 3
    return bool(builds)


def edit_in_place(path):
    """With the same size and time stamp."""
    before = path.stat()
    path.write_text("new")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_only_the_same_inputs_find_an_entry(folder):
    zeros = np.zeros(4, np.int32)
    inputs = [("ab", "c"), ("a", "bc"), (zeros,), (zeros.reshape(2, 2),), (zeros.view(np.float32),), (zeros + 1,)]
    assert all(is_built(*each) for each in inputs)
    assert not any(is_built(*each) for each in inputs)


@pytest.mark.parametrize("name", ["stage/face/paint.py", "site/numpy-2.0.dist-info/RECORD"])
def test_an_upgrade_is_noticed_with_the_same_version_size_and_time_stamp(folder, name):
    is_built("a")
    edit_in_place(folder.parent / name)
    code_digest.first_code_digest.cache_clear()  # as at the next start
    assert is_built("a")
    assert not is_built("a")


def test_nothing_is_kept_after_an_upgrade_under_a_running_program(folder):
    is_built("a")
    edit_in_place(folder.parent / "stage/face/paint.py")
    is_built("b")
    assert len(list(folder.iterdir())) == 1


def test_a_damaged_entry_is_built_anew_and_replaced(folder):
    is_built("other")
    [other] = folder.iterdir()
    is_built("a")
    [entry] = set(folder.iterdir()) - {other}
    whole = entry.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in (0, 20, 300, 2000, len(whole) - 1)]
    for damaged in (b"", whole[:3], whole[:-1], bytes(len(whole)), whole + b"\0", other.read_bytes(), *flipped):
        entry.write_bytes(damaged)
        assert is_built("a")
        assert entry.read_bytes() == whole


def test_objects_are_never_pickled(folder):
    with pytest.raises(ValueError, match="pickle"):
        cache.cached_arrays("table", [], lambda: {"table": np.array([print])})


@pytest.mark.parametrize("error", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_failed_write_leaves_nothing_behind_and_old_entries_still_serve(folder, monkeypatch, error):
    def refuse(*_):
        raise OSError(error, os.strerror(error))

    is_built("a")
    monkeypatch.setattr(os, "fsync", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    assert [is_built("b"), is_built("b"), is_built("a")] == [True, True, False]
    assert len(list(folder.iterdir())) == 1


def test_the_last_of_a_disk_is_left_free(folder, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50_000_000))
    assert is_built("a") and not list(folder.iterdir())


def test_the_folder_may_be_deleted_or_be_impossible_to_make(folder):
    is_built("a")
    shutil.rmtree(folder)
    assert [is_built("a"), is_built("a")] == [True, False]
    shutil.rmtree(folder)
    folder.write_text("a file")
    assert [is_built("a"), is_built("a")] == [True, True]


def test_a_relative_path_never_leads_into_the_production(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    monkeypatch.setenv("HYPERMASK_CACHE", "cache")
    assert is_built("a") and not folder.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other folders")
def test_it_is_in_the_users_cache_folder_and_private(folder, monkeypatch):
    monkeypatch.delenv("HYPERMASK_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    is_built("a")
    [entry] = (folder / "hypermask/built").iterdir()
    assert entry.parent.stat().st_mode & 0o777 == 0o700


def test_the_entries_unused_for_longest_make_room_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 23_000)  # four entries
    folder.mkdir()
    (folder / "notes.txt").write_bytes(bytes(50_000))
    (folder / ".table-0.hypermask.0.part").write_bytes(bytes(5000))  # as a crash would leave it
    for name in "abcdae":
        for path in folder.iterdir():  # a file's clock may not tick between two writes
            os.utime(path, (0, path.stat().st_mtime - 10))
        is_built(name)
    assert sorted(path.suffix for path in folder.iterdir()) == [*[".hypermask"] * 4, ".txt"]
    assert [is_built(name) for name in "acdeb"] == [False, False, False, False, True]


def test_several_may_read_write_and_make_room_at_once(folder, monkeypatch):
    """They share nothing but the folder, so threads stand for processes."""
    monkeypatch.setattr(cache, "MOST_BYTES", 23_000)
    with ThreadPoolExecutor(4) as pool:
        built = list(pool.map(is_built, [str(turn // 8 % 6) for turn in range(96)]))
    assert not all(built)
    assert {path.suffix for path in folder.iterdir()} == {".hypermask"}
