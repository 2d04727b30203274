import json
import os
import re

import pytest

from ground._errors import ScenarioError
from ground._scenario import EXAMPLES, Scenario, example_text, parse_toml, read_text

NAME = 'name = "docking"'
ZONES = {"notes": "café", "safe": False, "sequence": [[9, 20, 5, 30], [40, 40, 50, 50]]}
WIDE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"), [("cp1252", ""), *((e, m) for e in WIDE for m in ("", "\ufeff"))]
)
def test_encodings_and_line_ends(tmp_path, edited, contents, encoding, mark, newline):
    text = edited(NAME, 'name = "café €"\nzones = ["z.json"]')
    zones = json.dumps(ZONES, indent=1, ensure_ascii=False)
    (tmp_path / "z.json").write_text(zones, encoding="utf-8")
    expected = contents(Scenario.from_toml(text, tmp_path))
    for name, body in (("s.toml", text), ("z.json", zones)):
        (tmp_path / name).write_bytes((mark + body.replace("\n", newline)).encode(encoding))
    assert contents(Scenario.load(tmp_path / "s.toml")) == expected


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("ソの表".encode("cp932"), "ソの表"),
        ("é".encode() + "è".encode("cp1252"), "éè"),
        (b"\xef\xbb\xbfa\n\xef\xbb\xbfb\x1a", "a\nb"),
    ],
)
def test_mixed_and_double_byte_text(tmp_path, data, text):
    (tmp_path / "t").write_bytes(data)
    assert read_text(tmp_path / "t", "events file") == text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"hcw"', '" HCW"'),
        ("axes = 2", "axes = 2.0"),
        ("[[keep_out]]", "[keep_out]"),
        ("goal = [0, 0]", "goal = [-0.0, 0.0]"),
        ("[2e7, 2e7]", '[[20_000_000, -0.0], [0, 2e7]]\nobjective = "Quadratic"'),
        ('"debris"', '"debris\u00a0"'),
    ],
)
def test_other_spellings_give_the_same_scenario(docking, edited, contents, old, new):
    assert contents(Scenario.from_toml(edited(old, new))) == contents(docking)


def test_the_name_does_not_depend_on_the_file(tmp_path, edited):
    (tmp_path / "mine.toml").write_text(edited(NAME, ""))
    assert Scenario.load(tmp_path / "mine.toml").name == "scenario"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[[keep_out]]", "[[keepout]]", "'keepout' in the scenario; did you mean 'keep_out'?"),
        ("[[keep_out]]", "[[obstacles]]", "did you mean 'keep_out'?"),
        ("[[keep_out]]", "[[limits.keep_out]]", "it belongs at the top of the file"),
        ("tolerance = 1", 'tolerance = 1\nzones = ["a"]', "'zones' in [mission]; it belongs at"),
        ("tolerance = 1", "tolerance = 1\ngird = 1", "'grid', which belongs under [design]"),
        ("tolerance = 1", "tolerence = 1", "did you mean 'tolerance'?"),
        ("tolerance = 1", "", "[mission] lacks tolerance"),
        ("tolerance = 1", "tolerance = true", "mission.tolerance has true"),
        ("tolerance = 1", "tolerance = 1e999", "mission.tolerance holds an infinity"),
        ("tolerance = 1", "tolerance = 0x" + "f" * 9000, "beyond the limit"),
        ("tolerance = 1", "tolerance = 2020-01-01", "mission.tolerance must be real"),
        ("tolerance = 1", "tolerance = 0,5", "write decimals with a point"),
        ("size =", "sizes =", "'sizes' in keep_out 'debris'; did you mean 'size'?"),
        ("size = [100, 100]", "size = [100]", "keep_out 'debris': size has length 1"),
        ("{ min", "{ mn", "'mn' in limits.input; did you mean 'min'?"),
        ("Q =", "q =", "did you mean 'Q'?"),
        ('"hcw"', '"Double_Integrator"', "takes no mean_motion"),
        ('"hcw"', "hcw", "put text in quotes"),
        ('"hcw"', "\u201chcw\u201d", "replace the left double quotation mark"),
        (NAME, r'zones = ["maps\keepin.json"]', "write / in paths"),
        (NAME, "zones = [1]", "zones has a number"),
        (NAME, "zones = [" + "'a'," * 33 + "]", "the limit is 32"),
        (NAME, 'zones = ["\\u0000"]', "not a valid path"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_named_with_its_fix(edited, old, new, message):
    with pytest.raises(ScenarioError, match=re.escape(message)):
        Scenario.from_toml(edited(old, new))


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 10**5, "a = " + "{b = " * 10**5, "a." * 10**5 + "a = 1", "a = " + "9" * 10**4],
    ids=["lists", "tables", "keys", "digits"],
)
def test_absurd_toml(text):
    with pytest.raises(ScenarioError, match=r"^events has"):
        parse_toml(text, "events")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "cannot read scenario"),
        (os.mkdir, "a directory"),
        (lambda path: os.mkfifo(path), "a pipe"),
        (lambda path: path.write_bytes(b"#" * (4 * 2**20 + 1)), "limit of 4 MiB"),
        (lambda path: path.write_bytes(bytes(range(256))), "not text"),
        (lambda path: path.write_bytes("a = 1".encode("utf-16")[:-1]), "damaged"),
        (lambda path: path.write_bytes(b""), r"s\.toml: the scenario lacks \[model\]"),
    ],
)
def test_files_that_are_no_scenario(tmp_path, make, message):
    make(tmp_path / "s.toml")
    with pytest.raises(ScenarioError, match=message):
        Scenario.load(tmp_path / "s.toml")


def test_astrobees_zones_for_uplink(tmp_path, edited):
    lists = [ZONES | {"name": "rack"}, {"name": "lab", "safe": True, "sequence": [[0, 0, 9, 9]]}]
    (tmp_path / "up.json").write_text(json.dumps({"timestamp": "1", "zones": lists}))
    scenario = Scenario.from_toml(edited(NAME, 'zones = "up.json"'), tmp_path)
    assert list(scenario.keep_out) == ["debris", "rack 1", "rack 2"]
    assert repr(scenario.keep_in["lab 1"]) == "Box([0.0, 0.0], [9.0, 9.0])"
    (tmp_path / "up.json").write_text(json.dumps({"zones": [ZONES, {"sequence": []}]}))
    with pytest.raises(ScenarioError, match="zone 2 lacks the key 'safe'"):
        Scenario.from_toml(edited(NAME, 'zones = "up.json"'), tmp_path)


def test_zones_join_the_files_own_sets(tmp_path, edited):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/out.json").write_text(json.dumps(ZONES))
    (tmp_path / "in.json").write_text(json.dumps(ZONES | {"safe": True}))
    scenario = Scenario.from_toml(edited(NAME, r"zones = ['maps\out.json', 'in.json']"), tmp_path)
    assert list(scenario.keep_in) == ["keep_in 1", "in.json 1", "in.json 2"]
    assert list(scenario.keep_out) == ["debris", "out.json 1", "out.json 2"]
    assert repr(scenario.keep_out["out.json 1"]) == "Box([5.0, 20.0], [9.0, 30.0])"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"safe": "false", "sequence": []}', "without quotes"),
        ('{"Safe": false, "sequence": []}', "rename 'Safe'"),
        ('{"safe": false, "sequence": [], "sequence": []}', "sequence twice"),
        ('{"safe": false, "sequence": [[1, 2, 3]]}', "row 1 .* needs 4 numbers"),
        ('{"safe": false, "sequence": [[1, 2, 3, NaN]]}', "row 1 .* NaN"),
        ('{"safe": true, "sequence": [[1, 2, 1, 4]]}', "1' is flat"),
        ('{"safe": true, "sequence": [],}', "no comma after a last item"),
        (json.dumps({"safe": True, "sequence": [0] * 501}), "the limit is 500"),
        ("[" * 10**5, "nested too deeply"),
        ("[]", "JSON object"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_zone_files(tmp_path, edited, text, message):
    (tmp_path / "z.json").write_text(text)
    with pytest.raises(ScenarioError, match=rf"z\.json.*{message}"):
        Scenario.from_toml(edited(NAME, 'zones = "z.json"'), tmp_path)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_load(name):
    assert Scenario.from_toml(example_text(name)).name == name


def test_the_starters_optional_keys_work():
    keys = "state|radius|H|K|objective|method|grid|contraction|disturbance|navigation"
    text = re.sub(rf"(?m)^# (?=(?:{keys}) =|\[\[)", "", example_text("starter"))
    text = re.sub(r'(?m)^(?:kind|axes) = .*|^# (?=kind = "linear"|(?:time|A|B|C) =)', "", text)
    scenario = Scenario.from_toml(text)
    assert (scenario.model.kind, scenario.grid, len(scenario.keep_out)) == ("linear", 0.5, 3)
