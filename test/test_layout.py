"""What import-linter's contracts, in setup.cfg, cannot say of the layout."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import gnss_inertial_init

ROOT = Path(gnss_inertial_init.__file__).parent
FOLDERS = sorted({path.parent for path in ROOT.rglob("*.py")})


def dotted(folder):
    return ".".join(folder.relative_to(ROOT.parent).parts)


def test_every_folder_is_small_and_says_what_it_holds():
    for folder in FOLDERS:
        assert len(list(folder.glob("*.py"))) <= 16, folder
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder


def test_no_two_folders_import_each_other():
    names, edges = {dotted(folder) for folder in FOLDERS}, set()
    for folder in FOLDERS[1:]:  # the top one is both the shared layer and the public names
        for path in folder.glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level:
                    name = resolve_name("." * node.level + (node.module or ""), dotted(folder))
                    edges.add((dotted(folder), name if name in names else name.rpartition(".")[0]))
    assert edges
    assert not {(one, other) for one, other in edges if one != other and (other, one) in edges}
