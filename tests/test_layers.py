import ast
from collections import Counter
from pathlib import Path

import peis_cli

PACKAGE = Path(peis_cli.__file__).parent
LAYERS = ["errors", "seeds", "vector", "models", "likelihood", "runs", "data", "inference"]
LAYERS += ["prediction", "studies", "reporting", "progress", "api"]
LAYERS += ["commands", "__main__"]


def modules():
    for path in PACKAGE.rglob("*.py"):
        if (layer := path.relative_to(PACKAGE).parts[0].removesuffix(".py")) != "__init__":
            yield path, layer, list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def test_imports_point_one_way():
    for path, layer, nodes in modules():
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("peis_cli"):
                parts = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                for part in set(parts) - {"__version__"}:
                    assert LAYERS.index(part) <= LAYERS.index(layer), (path, node.module)


def test_only_commands_print():
    for path, layer, nodes in modules():
        names = {node.id for node in nodes if isinstance(node, ast.Name)}
        assert layer == "commands" or "print" not in names, path


def test_only_a_few_files_know_the_compiler():
    def imported(node):
        return [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]

    knowing = {
        path.relative_to(PACKAGE).as_posix()
        for path, _, nodes in modules()
        for node in nodes
        if isinstance(node, ast.Import | ast.ImportFrom)
        and any(name.startswith(("numba", "llvmlite")) for name in imported(node))
    }
    files = ("bundles", "formula", "kernel", "loops", "symbols", "views")
    assert knowing == {f"vector/{name}.py" for name in files}


def test_no_two_classes_share_a_name():
    classes = (node for _, _, nodes in modules() for node in nodes if type(node) is ast.ClassDef)
    assert [name for name, count in Counter(c.name for c in classes).items() if count > 1] == []


def test_each_folder_of_tests_mirrors_a_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [f for f in folders if not (PACKAGE / f / "__init__.py").is_file()] == []
