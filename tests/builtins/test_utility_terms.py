"""Path size, and the attributes that users give in files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from taproute import InputError, Spec
from taproute.fitting.inputs import load_model
from taproute.network.paths.table import describe_paths

from tests.support import write_lines

PRIOR = {"mean": 0, "sd": 1}


def forked_model(folder, **files):
    write_lines(folder, {"X/1": "A B C D", "X/2": "A B E D", "Y": "A F D"})
    utility = {"change": False, "size": {"kind": "path_size", "prior": PRIOR}}
    for kind, text in files.items():
        (folder / f"{kind}.csv").write_text(text)
        utility[kind] = {"kind": kind, "file": folder / f"{kind}.csv", "prior": PRIOR}
    return load_model(Spec(data={"network": folder}, utility=utility))


def test_path_size_and_attributes_from_files(tmp_path):
    links = "line,from_station,to_station,value\nX,A,B,2\nX,E,D,0.5\nX,D,E,9"
    model = forked_model(
        tmp_path, link_attribute=links, path_attribute="origin,destination,path,value\nA,D,1,7"
    )
    a_to_d = np.arange(*model.paths.pair_starts[3:5])
    assert describe_paths(model.paths, a_to_d[:1]) == ["Y to D"]
    size = np.log((0.5 + 1 + 1) / 3)
    assert_allclose(
        sorted(model.fixed_attributes[a_to_d].tolist()), [[size, 2, 0], [size, 2.5, 0], [0, 0, 7]]
    )


@pytest.mark.parametrize(
    ("kind", "rows", "message"),
    [
        ("link_attribute", "Z,A,B,1", "row 2: line 'Z' is not in the network"),
        ("link_attribute", "X,A,C,1", "row 2: to_station 'C' is not the stop after 'A'"),
        ("link_attribute", "X,A,B,1\nX,A,B,2", "row 3: value '2' is a second value"),
        ("link_attribute", "X,A,B,lots", "row 2: value 'lots' is not a number"),
        ("path_attribute", "A,D,9,1", "row 2: path '9' is not a path of that pair. Valid: 1, 2, 3"),
        ("path_attribute", "", "no rows"),
    ],
)
def test_faulty_attribute_files_are_refused(tmp_path, kind, rows, message):
    header = (
        "line,from_station,to_station" if kind == "link_attribute" else "origin,destination,path"
    )
    with pytest.raises(InputError, match=f"{kind}.csv.*{message}"):
        forked_model(tmp_path, **{kind: f"{header},value\n{rows}"})
