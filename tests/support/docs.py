"""The examples in the docs."""

import re

from support.needs import ROOT


def python_of(page):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert examples
    return "\n".join(examples)
