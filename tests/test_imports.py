"""No module imports itself by way of others, not even in a function or for type checkers alone."""

from graphlib import CycleError, TopologicalSorter

import grimp


def import_cycle(package):
    """Return the modules of a cycle, or an empty list if there is none."""
    graph = grimp.build_graph(package, exclude_type_checking_imports=False, cache_dir=None)
    modules = graph.modules - {package}  # it names every export, and loads each on first use
    imports = {module: graph.find_modules_directly_imported_by(module) for module in modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_the_package_has_no_import_cycle():
    assert import_cycle("daq_monitor") == []


def test_a_cycle_is_found_behind_type_checking(tmp_path, monkeypatch):
    (package := tmp_path / "cyclic").mkdir()
    (package / "__init__.py").touch()
    (package / "a.py").write_text("import cyclic.b\n")
    (package / "b.py").write_text("import typing\nif typing.TYPE_CHECKING:\n    import cyclic.a\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert set(import_cycle("cyclic")) == {"cyclic.a", "cyclic.b"}
