"""`verilog --out` loses nobody's edits."""

import hashlib
import os
import tarfile

import pytest

from diamond_sim.components.hdl.checksums import is_unedited
from diamond_sim.components.hdl.hierarchy import without_sinks
from diamond_sim.components.rtl import programs
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.verilog.folder import write_design
from support.hardware import converted
from support.needs import DATA

FIRST = {"dpe.v": "module dpe;\n", "dpe.vhd": "entity dpe\n", "testbench.v": "module tb;\n", "dpe.vec": "1\n"}
SECOND = {name: 2 * text for name, text in FIRST.items()}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def sources(library):
    """As the first release wrote them."""
    files = programs.verilog_files(library)
    return {name: without_sinks(text) for name, text in files.items()} | library.vhdl_files


@pytest.mark.parametrize("name", FIRST)
@pytest.mark.parametrize("edit", ["mine\n{}", "{}mine\n"], ids=["above", "below"])
def test_an_edit_is_refused_before_anything_is_written(tmp_path, name, edit):
    write_design(FIRST, tmp_path, force=False)
    (tmp_path / name).write_text(edit.format((tmp_path / name).read_text()))
    before = contents(tmp_path)
    for files in (FIRST, SECOND):
        with pytest.raises(UsageError, match=f"your edits in {name}; choose another --out, or add --force"):
            write_design(files, tmp_path, force=False)
    assert contents(tmp_path) == before
    write_design(SECOND, tmp_path, force=True)
    assert (tmp_path / name).read_text().startswith(SECOND[name])


def test_unedited_files_are_replaced_whatever_their_line_endings(tmp_path):
    write_design(FIRST, tmp_path, force=False)
    for name, data in contents(tmp_path).items():
        (tmp_path / name).write_bytes(data.replace(b"\n", b"\r\n"))
    write_design(SECOND, tmp_path, force=False)
    assert sorted(os.listdir(tmp_path)) == sorted(SECOND)
    assert all((tmp_path / name).read_text().startswith(text) for name, text in SECOND.items())


@pytest.mark.slow
def test_the_command_needs_force_for_a_file_of_the_users(cli, tmp_path):
    (tmp_path / "dpe.v").write_bytes(b"module dpe; // \xff")
    assert "your edits in dpe.v" in cli("verilog", "--out", tmp_path, "--grid", "1x1").refusal()
    assert os.listdir(tmp_path) == ["dpe.v"]
    assert cli("verilog", "--out", tmp_path, "--grid", "1x1", "--force").status == 0
    assert is_unedited(tmp_path / "dpe.v")


@pytest.mark.slow
def test_the_default_modules_are_those_of_the_first_release():
    """Its files have no checksum, and are known by this. The digest is of what version 0.1.0 converts."""
    files = sources(converted(2, 3, 5, True, with_vhdl=True))
    digest = hashlib.sha256("".join(files[name] for name in sorted(files)).encode()).hexdigest()
    assert digest[:16] == "72e1651747d383ed"


@pytest.mark.slow
def test_a_folder_of_the_first_release_is_replaced_unless_it_is_edited(tmp_path):
    modules = sources(converted(2, 3, 5, True, with_vhdl=True))
    programs.write_files(modules, tmp_path)
    with tarfile.open(DATA / "stored" / "testbench-1.tar.gz") as archive:
        bench = {os.path.basename(m.name): archive.extractfile(m).read() for m in archive if m.isfile()}
    for name, data in bench.items():
        (tmp_path / name).write_bytes(data)
    other = dict.fromkeys([*modules, *bench], "other\n")

    (tmp_path / "dpe.v").write_text(modules["dpe.v"].replace("<= b_out_i", "< b_out_i"))
    with pytest.raises(UsageError, match=r"your edits in dpe\.v;"):
        write_design(other, tmp_path, force=False)
    (tmp_path / "dpe.v").write_text(modules["dpe.v"])
    write_design(other, tmp_path, force=False)
    assert all(data.startswith(b"other") for data in contents(tmp_path).values())
    assert contents(tmp_path / "replaced-1") == bench
