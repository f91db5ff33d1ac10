"""Which columns of a table are taken for objectives, runs and feasibility."""

import pytest

from moejax.interop.files.fronts import read_front


@pytest.fixture
def read(tmp_path):
    def read(text, *columns, **options):
        (tmp_path / "front.csv").write_text(text)
        return read_front(tmp_path / "front.csv", columns, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "1 2",
        "cost,mass\n1,2",
        "F2,width,F1\n2,9,1",
        "obj_0,obj_1,time\n1,2,9",
        "f10,f9\n2,1",
        "x1,x2,cost,mass,g1,rank\n9,9,1,2,0,0",
        "cost,mass,remark\n1,2,fine",
        "seed,x1,cost,mass,violation,feasible\n0,9,1,2,0,True",
    ],
)
def test_objectives_that_the_header_shows(read, text):
    assert read(text).f.tolist() == [[1, 2]]


def test_objectives_that_the_caller_names(read):
    text = "seed,width,mass,cost,violation,feasible\n0,9,2,1,0,True"
    assert read(text, "cost", "3").f.tolist() == [[1, 2]]
    assert read(text, expected=["Cost", "Mass"]).f.tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="which of its columns are objectives"):
        read(text)


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        ("feasible", ["True", "False", "NA"]),
        ("CV", ["0", "0.1", "nan"]),
        ("g1,g2", ["0,-1", "-5,2", "-1,nan"]),
        ("g1,violation", ["9,0", "0,1", "0,inf"]),
        ("feasible,feasible_", ["0,1", "1,0", "1,0"]),
    ],
)
def test_feasibility(read, names, rows):
    text = f"f1,f2,{names}\n" + "".join(f"1,2,{row}\n" for row in rows)
    assert read(text).feasible().tolist() == [True, False, False]


def test_runs_keep_the_order_of_the_file(read):
    front = read("seed,tool,f1,f2\n4294967295,a,1,2\n3,a,1,2\n4294967295,b,1,2\n")
    for by, expected in [(None, {4294967295: [0, 2], 3: [1]}), ("tool", {"a": [0, 1], "b": [2]})]:
        found = [(label, rows.tolist()) for label, rows in front.runs(by)[1].items()]
        assert found == list(expected.items())


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("f1,f2\n", [], "no rows"),
        ("a,b,c\n1,2,3 kg\n", [], "line 2: '3 kg'"),
        ("1,2\n", ["0", "1"], "columns 1 to 2"),
        ("a,b\n1,2\n", ["a", "1"], "twice"),
        ("seed,f1,f2\n0,1,2\n,1,2\n", [], "line 3: 'seed' is empty"),
    ],
)
def test_refusals(read, text, columns, message):
    with pytest.raises(ValueError, match=message):
        read(text, *columns).runs()
