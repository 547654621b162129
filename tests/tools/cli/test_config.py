import json

import pytest

import diamond_sim
from diamond_sim import Config
from support.needs import DATA

STORED = DATA / "stored"


@pytest.fixture
def config_file(saved):
    return lambda content, name="design.toml": saved(content, name)


def test_flags_go_on_top_of_the_file(cli, config_file):
    path = config_file('dpe_budget = 16\ntile = 5\ncache = "4x1"\npipeline = true\n[costs]\ncontrol_mw = 0\n')
    report = cli(
        "run", "tfim-4", "--config", path, "--grid", "2x3", "--no-pipeline", "--line-bytes", 96, "--json"
    ).json
    expected = Config(grid=(2, 3), line_bytes=96, cache=(4, 1), costs={"control_mw": 0})
    assert report["config"] == expected.to_settings()
    assert report["energy"]["parts"]["control"] == 0


def test_a_flag_can_complete_a_file_that_is_not_valid_alone(cli, config_file):
    path = config_file('feed = "literal"')
    assert "--level signal" in cli("multiply", "tfim-2", "tfim-2", "--config", path).refusal()
    assert cli("multiply", "tfim-2", "tfim-2", "--config", path, "--level", "signal").status == 0


def test_a_report_fed_back_gives_the_same_report(cli, config_file):
    flags = (
        "--grid",
        "3x2",
        "--tile",
        7,
        "--dram-bandwidth",
        2.5,
        "--feed",
        "aligned",
        "--time",
        -3,
        "--tol",
        1e-4,
    )
    first = cli("run", "tfim-3", *flags, "--json")
    assert first.json["version"] == diamond_sim.__version__
    assert cli("run", "tfim-3", "--config", config_file(first.out, "report.json"), "--json").out == first.out
    hardware_alone = config_file(json.dumps(first.json["config"]), "config.json")
    assert cli("run", "tfim-3", "--config", hardware_alone, *flags[-4:], "--json").out == first.out


def keys_of(report, prefix=""):
    for key, value in report.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


def test_the_report_of_the_second_release_runs_again_with_all_its_keys(cli):
    path = STORED / "report-1-db02774.json"
    stored = json.loads(path.read_text())
    job = ("--time", "1", "--state", "0101", "--points", "3", "--observe", "edge=Z0")
    again = cli("run", "heisenberg-4", *job, "--config", path, "--json").json
    assert set(keys_of(stored)) <= set(keys_of(again))
    assert stored["config"].pop("costs").items() <= again["config"]["costs"].items()
    for key in ("config", "cycles", "multiplies", "causes", "accumulators"):
        assert stored[key].items() <= again[key].items()


def test_files_of_format_1_open(cli):
    stored = json.loads((STORED / "report-1.json").read_text())
    assert diamond_sim.load_config(STORED / "config-1.toml") == diamond_sim.load_config(
        STORED / "report-1.json"
    )
    again = cli("run", stored["workload"]["name"], "--config", STORED / "report-1.json", "--json").json
    assert set(stored) <= set(again)
    for key in ("cycles", "multiplies", "cache", "dram", "causes", "accumulators"):
        assert stored[key].items() <= again[key].items()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_on_windows(config_file, encoding):
    path = config_file("# réseau\r\ngrid = [4, 8]\r\ndram-bandwidth = 16\r\n".encode(encoding))
    assert diamond_sim.load_config(path) == Config(grid="4x8", dram_bandwidth=16)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("dram_bandwith = 8", "unknown setting 'dram_bandwith'; the nearest is 'dram_bandwidth'"),
        ("[costs]\nmultiplyer_mw = 1", "the nearest is 'costs.multiplier_mw'"),
        ("multiplier_mw = 1", "the nearest is 'costs.multiplier_mw'"),
        ("[cost]\nmultiplier_mw = 1", "the nearest is 'costs'"),
        ("costs = 3", "costs must be a table"),
        ("[costs]\nfifos_mw = -1", "costs.fifos_mw must be a number from 0"),
        ("tile = 2.5", "tile must be a whole number"),
        ("tile = true", "tile must be a whole number"),
        ("clock_mhz = nan", "clock_mhz must be a number"),
        ("grid = 4", "grid must be ROWSxCOLUMNS"),
        ("grid = [1, 2, 3]", "grid must be ROWSxCOLUMNS"),
        ("[grid]\n1 = 2\n3 = 4", "grid must be ROWSxCOLUMNS"),
        ("level = ['tlm']", "level must be one of tlm, signal, rtl"),
        ("pipeline = 1", "pipeline must be true or false"),
        ("line_bytes = 8\nline-bytes = 9", "line_bytes is given twice"),
        ("tile = 4\nline_bytes = 64", "tile and line_bytes decide the same thing"),
        ("tile = 4\ngrid = 4x4", "line 2"),
        ('format = "1"', "a number, without quotes"),
        ("format = 2", "format 2 is unknown"),
        ('{"tile": 1, "tile": 2}', "'tile' is given twice"),
        ('cahce = "4x4"\n[config]\ntile = 4', "unknown setting 'cahce'"),
        (
            '{"version": "0.1.0", "cycles": {}, "config": {}, "request": {"tol": -1}}',
            "tol, the tolerance, must be a positive number",
        ),
        ('{"tile": ', "not valid JSON"),
        ("", "the file is empty"),
        (b"grid = '\xff'", "save it as UTF-8"),
        pytest.param("#" * 2_000_000, "at most 1,000,000 bytes", id="huge"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="deep"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(cli, config_file, content, message):
    path = config_file(content)
    refusal = cli("run", "tfim-2", "--config", path).refusal()
    assert str(path) in refusal and message in refusal


@pytest.mark.parametrize(
    "setting", [{"grid": (0, 3)}, {"order": "up"}, {"cache": "2"}, {"dram_bandwidth": 0}]
)
def test_python_gets_a_value_error(setting):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} must be"):
        Config(**setting)
