"""Colours and positions for maps."""

from taproute.network.drawing import line_colours

from tests.support import write_lines


def test_a_line_whose_name_has_no_word_gets_a_colour_of_its_own(tmp_path):
    colours = line_colours(write_lines(tmp_path, {"-": "A B", "Red line": "B C"}))
    assert len(set(colours.values())) == 2
