import pytest

from nullcline._solve.native import jit

DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(range(256)) * 9,
    "a hole": lambda data: data[: len(data) // 3] + bytes(64) + data[len(data) // 3 + 64 :],
}


def double(x):
    return 2 * x


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, files, damage):
    def is_from_disk():
        function = jit.entry("a test")(double)
        assert function(21) == 42
        return bool(function.stats.cache_hits)

    monkeypatch.setattr(jit, "_cache_folder", lambda: str(tmp_path))
    assert not is_from_disk()
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert not is_from_disk()
    assert is_from_disk()
