import sys

from factory.conformance.gx import deferred


def test_a_deferred_module_loads_on_first_use_and_leaves_no_stand_in(tmp_path, monkeypatch):
    loaded = tmp_path / "loaded"
    (tmp_path / "slow_module.py").write_text(f"open({str(loaded)!r}, 'x').close()\nANSWER = 42\n")
    monkeypatch.syspath_prepend(tmp_path)
    with deferred("slow_module"):
        import slow_module
    assert not loaded.exists()
    assert "slow_module" not in sys.modules
    assert slow_module.ANSWER == 42
    assert sys.modules.pop("slow_module") is not slow_module
