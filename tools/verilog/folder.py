"""Writing the converted files into a folder without losing anybody's edits."""

from contextlib import suppress
from itertools import count
from pathlib import Path

from diamond_sim.components.hdl.checksums import is_unedited, matches_checksum, with_checksums
from diamond_sim.components.hdl.design import HEADER
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import all_or_none, check_writable, make_folder, whole_file
from diamond_sim.tools.host.terminal import tell

_TESTBENCH = "testbench.v"
_FIRST_TESTBENCH = "// Self-checking testbench, vector format 1."


def write_design(files: dict[str, str], folder: Path, force: bool) -> None:
    files = with_checksums(files, _TESTBENCH)
    for name in files:
        check_writable(folder / name)
    verdicts = {} if force else _which_are_unedited(files, folder)
    if edited := [name for name, verdict in verdicts.items() if verdict is False]:
        raise UsageError(
            f"{folder}: this would overwrite your edits in {', '.join(edited)}; "
            "choose another --out, or add --force to lose them"
        )
    contents = {folder / name: text.encode() for name, text in files.items()}
    if untold := [name for name, verdict in verdicts.items() if verdict is None]:
        aside = next(path for n in count(1) if not (path := folder / f"replaced-{n}").exists())
        make_folder(aside)
        contents = {aside / name: (folder / name).read_bytes() for name in untold} | contents
    with all_or_none():
        for path, data in contents.items():
            with whole_file(path) as partial:
                partial.write_bytes(data)
    if untold:
        tell(f"warning: no checksum tells if {', '.join(untold)} had edits, so copies are kept in {aside}")
    _warn_of_another_design(files, folder)


def _which_are_unedited(files: dict[str, str], folder: Path) -> dict[str, bool | None]:
    """A verdict on each file that would change. It is None for a testbench or vectors with no checksum."""
    old = {name: (folder / name).read_text(errors="replace") for name in files if (folder / name).is_file()}

    def verdict(name: str) -> bool | None:
        if name.endswith(".vec") or (name == _TESTBENCH and old[name].startswith(_FIRST_TESTBENCH)):
            return matches_checksum(name, old[name], old.get(_TESTBENCH, ""))
        return is_unedited(folder / name)

    return {name: verdict(name) for name, text in old.items() if text != files[name]}


def _warn_of_another_design(files: dict[str, str], folder: Path) -> None:
    """Converted files that this run has not replaced may no longer fit those that it has."""

    def is_converted(path: Path) -> bool:
        with suppress(OSError), path.open("rb") as file:
            return HEADER.encode() in file.read(2 * len(HEADER))
        return False

    others = (path for path in [*folder.glob("*.v"), *folder.glob("*.vhd")] if path.name not in files)
    if left := sorted(path.name for path in others if path.is_file() and is_converted(path)):
        tell(f"warning: {folder} also holds {', '.join(left)}, converted earlier and not replaced")
