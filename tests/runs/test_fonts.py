import pytest

from rnnmem.plots.drawing import Drawing
from rnnmem.plots.style import grid
from rnnmem.runs.board import Board
from rnnmem.runs.outputs import write_result
from rnnmem.runs.result import Plot, Result

pytestmark = pytest.mark.filterwarnings("error")
IN_STIX_ONLY = "⌚⌖"  # of the fonts that come with matplotlib
IN_NO_FONT = "\U000e0fff\U000e0ffe"  # unassigned


def figure_naming(name):
    figure, axes = grid(size=(2, 1))
    axes[0, 0].bar([name], [1])  # the label of such a tick is made only when it is drawn
    return figure


def run_naming(name, folder):
    result = Result([], [Plot(own, Drawing(figure_naming, name), "") for own in "ab"])
    with Board(str(folder)) as board:
        write_result(result, folder, {"experiment": "chain/lifetime", "command": ""}, board)
    return result.notes, (folder / "figures" / "a.png").read_bytes()


def test_another_font_draws_what_the_usual_one_lacks(tmp_path):
    (notes, one), (_, other) = (run_naming(f"a{own}", tmp_path / own) for own in IN_STIX_ONLY)
    assert not notes
    assert one != other  # boxes would look alike
    assert len({figure_naming(own)._repr_png_() for own in IN_STIX_ONLY}) == 2


def test_what_no_font_has_gets_one_note(tmp_path):
    (note,), _ = run_naming(IN_NO_FONT + IN_STIX_ONLY, tmp_path)
    assert "No installed font" in note
    assert not set(note) & set(IN_STIX_ONLY)
    assert "No installed font" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["plain", "Größe\nτ"])
def test_usual_names_are_drawn_once(name):
    figure, saves = figure_naming(name), []
    figure.savefig = lambda *_, **__: saves.append(figure.draw_without_rendering())
    figure._repr_png_()
    assert len(saves) == 1
