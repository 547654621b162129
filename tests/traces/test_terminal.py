"""The viewer under real key presses, through a pseudo-terminal, with pyte as the screen."""

import os
import re
import signal
import sys
import termios
import time

import pexpect
import pyte
import pytest

from diamond_sim.traces import reader

LEFT, RIGHT, UP, DOWN, HOME, END, PAGE_DOWN = (
    f"\x1b[{code}" for code in ("D", "C", "A", "B", "H", "F", "6~")
)
PATIENCE_SECONDS = 60


class Terminal:
    def __init__(self, arguments, size, program):
        self.screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self.screen)
        self.sent = b""
        self.child = pexpect.spawn(
            sys.executable,
            [*program, "replay", *map(str, arguments)],
            env={"TERM": "xterm", "LANG": "C.UTF-8", "NO_COLOR": "1"},
            dimensions=size[::-1],
        )
        self.child.delaybeforesend = None
        self.shows("paused")

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def _wait(self, done):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not done():
            assert time.monotonic() < deadline, self.text
            try:
                more = self.child.read_nonblocking(1 << 16, 0.05)
            except pexpect.TIMEOUT:
                continue
            except pexpect.EOF:
                assert done() or self.child.isalive(), self.text
                continue
            self.sent += more
            self._stream.feed(more)

    def shows(self, *texts):
        self._wait(lambda: all(text in self.text for text in texts))

    def press(self, keys, *texts):
        self.child.send(keys)
        self.shows(*texts)

    @property
    def takes_lines(self):
        modes = termios.tcgetattr(self.child.child_fd)
        return modes[3] & termios.ECHO and modes[3] & termios.ICANON and modes[6][termios.VSUSP] == b"\x1a"

    def ends_restored(self, status):
        self._wait(lambda: self.child.flag_eof and not self.child.isalive())
        assert self.child.exitstatus == status
        assert self.takes_lines
        # The alternate screen is left, and the cursor is shown.
        assert self.sent.rfind(b"\x1b[?1049l") > self.sent.rfind(b"\x1b[?1049h") >= 0
        assert not self.screen.cursor.hidden
        return self.sent.rpartition(b"\x1b[?1049l")[2].decode()


@pytest.fixture
def viewer():
    terminals = []

    def start(*arguments, size=(80, 24), program=("-m", "diamond_sim")):
        terminals.append(Terminal(arguments, size, program))
        return terminals[-1]

    yield start
    for terminal in terminals:
        terminal.child.close(force=True)


def test_travel(viewer, walk):
    terminal = viewer(walk.path)
    terminal.shows("cycle 116 of 341", "pass cycle 0")
    assert not terminal.takes_lines
    terminal.press(RIGHT + "..", "cycle 119 ", "H a1 b0")
    terminal.press(LEFT + ",", "cycle 117 ", "[X k0")
    terminal.press(PAGE_DOWN, "cycle 127 ")
    terminal.press(HOME + LEFT, "cycle 0 ", "This is the first cycle.")
    terminal.press(END, "cycle 341 ", "done", "multiplies 35")
    terminal.press("g1x29\x7f", "Go to cycle", "12_")
    terminal.press("1\r", "cycle 121 ")
    terminal.press("g7\x1b", "paused")
    terminal.press("sdd", "cycle 121 ", "DPE 1,2", "A[0,1] = 10")
    terminal.press(DOWN * 5 + "a", "DPE 2,1")
    terminal.press("w" + UP, "DPE 0,1")
    terminal.press("g99999\r", "cycle 341 ", "The trace ends at cycle 341.")
    terminal.press("?", "Keys and glyphs", "occupancy  ", "Any key goes back")
    terminal.press("k", "cycle 341 ")
    terminal.press("é\x1b[99;9Z\x00q")
    terminal.ends_restored(0)


def test_search_markers_and_following(viewer, walk):
    terminal = viewer(walk.path)
    terminal.press("h", "cycle 119 ", "DPE 0,2   hold")
    terminal.press("h", "No later hold")
    terminal.press("f", "makes no product")
    terminal.press("M", "cycle 118 ", "multiply: A and B meet")
    terminal.press("f", "cycle 119 ", "C[2,2] reaches accumulator 0")
    terminal.press("f", "cycle 126 ", "Line 2 of the cache")
    terminal.press("f", "cycle 241 ", "goes to DRAM", "writes line 2")
    terminal.press("C", "cycle 184 ", "write miss")
    terminal.press("P", "cycle 116 ")
    terminal.press("m[...]" + END, "cycles 4 (117 to 120)  multiplies 14  holds 2")
    terminal.press(HOME + "[" + END + "]", "cycles 342 (0 to 341)  multiplies 35  holds 2  hits 7  misses 4")
    terminal.press("x" + HOME + "c", "cycle 58 ")
    assert "marked" not in terminal.text


def test_stalls_spills_and_overlap_in_a_small_window(viewer, chip):
    terminal = viewer(chip.path)
    terminal.press("t", "stall, pass cycle", "= stalled", "bank 0 has ", "left to add")
    terminal.press("r", "DRAM      spills ", " of sums (")
    terminal.press("o", "reads its operands, beside the grid", "pass cycle 0")
    terminal.press(HOME + "T", "No earlier stall")
    terminal.press("R", "No earlier spill or refill")
    terminal.press("O", "No earlier overlapped transfer")
    terminal.press("?", "Keys and glyphs", "spill or refill", "occupancy  ", "Any key goes back")


def test_play_pause_and_speed(viewer, walk):
    terminal = viewer(walk.path)
    terminal.press("- ", "playing 2/s")
    terminal._wait(lambda: "cycle 116 " not in terminal.text)
    terminal.press(" ", "paused 2/s")
    assert 116 < int(re.search(r"cycle (\d+) of", terminal.text)[1]) < 341
    terminal.press("+" * 20 + " ", "cycle 341 ", "paused 100,000/s")


def test_a_large_grid_scrolls_shrinks_and_follows_the_window(viewer, wide):
    terminal = viewer(wide.path)
    terminal.shows("rows 0-", "of 19 (z shrinks)")
    terminal.press("SSDDDDDD", "DPE 18,52", "-18 of 19", "v52")
    terminal.press("z", "busiest of 2x1 DPEs")
    terminal.screen.resize(50, 200)
    terminal.child.setwinsize(50, 200)
    terminal.shows("the edges show the offsets", "  0   +9 |", ">18   -9 |", "+26")


def test_a_diff_opens_at_the_first_difference_and_finds_the_loss(viewer, evolution, lossy):
    terminal = viewer(evolution.path, "--diff", lossy.path)
    first, loss = re.search(
        r"differ in cycle (\d+); a product is first lost in (\d+)", terminal.text
    ).groups()
    terminal.shows(f"cycle {first} of", "differs: 1 DPE (*)", "*]")
    terminal.press("n", f"cycle {int(first) + 1} of")
    terminal.press("NN", "No earlier difference")
    terminal.press("l", f"cycle {loss} of", "[!*]", "lacks a term")
    terminal.press("p", "pass 9 preload, pass cycle 0")


@pytest.mark.parametrize(("how", "status"), [("ctrl-c", 130), ("terminate", 143)])
def test_the_terminal_is_restored_after_a_signal(viewer, walk, how, status):
    terminal = viewer(walk.path)
    terminal.press(" ", "playing")
    if how == "ctrl-c":
        terminal.child.sendintr()
    else:
        os.kill(terminal.child.pid, signal.SIGTERM)
    assert "Traceback" not in terminal.ends_restored(status)


def test_the_terminal_is_restored_after_an_error(viewer, evolution, tmp_path):
    stamp = f"\n#{2000 * 1429}\n"
    (tmp_path / "t.vcd").write_text(evolution.path.read_text().replace(stamp, stamp + "junk\n"))
    # As with a large file, the damage is found only on arrival.
    program = f"import sys, {reader.__name__} as r; r._CHECKED_WHOLE_BYTES = 0"
    program += "; from diamond_sim.tools.cli import main; sys.exit(main())"
    terminal = viewer(tmp_path / "t.vcd", program=("-c", program))
    terminal.press("g2000\r")
    assert "the trace is damaged at 'junk'" in terminal.ends_restored(2)


def test_ctrl_z_hands_the_terminal_back_and_takes_it_again(viewer, walk):
    terminal = viewer(walk.path)
    terminal.child.send("\x1a")
    terminal._wait(lambda: b"\x1b[?1049l" in terminal.sent)
    os.kill(terminal.child.pid, signal.SIGCONT)
    terminal._wait(lambda: terminal.sent.count(b"\x1b[?1049h") == 2)
    terminal.press(".", "cycle 117 ")
