import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs/library.md").read_text(encoding="utf-8")
FIRST, *OTHERS = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.usefixtures("here", "no_drawing")
def test_the_page_runs_as_printed():
    assert len(FIRST.splitlines()) <= 20
    exec(FIRST, names := {})
    corners = names["bits"].numpy()[names["found"].kinds == "stable"].round()
    assert len(set(map(tuple, corners))) == len(corners) == 8
    assert (abs(corners) == 1).all()

    for block in OTHERS:
        exec(block, names)
    assert names["best"].best_model_score > 0.9
    assert names["result"].metrics["accuracy"] > 0.95 > names["silenced"].metrics["accuracy"]
    assert names["result"].model.core.weights[:, -12:].max() == 0
