"""The examples in the docs."""

import ast
import re

from support.needs import ROOT


def python_of(page):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert examples
    return "\n".join(examples)


def definitions_of(page):
    """The page's imports, functions and classes, without its runs."""
    tree, names = ast.parse(python_of(page)), {"__name__": "page"}
    kinds = ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef
    tree.body = [statement for statement in tree.body if isinstance(statement, kinds)]
    exec(compile(tree, page, "exec"), names)
    return names
