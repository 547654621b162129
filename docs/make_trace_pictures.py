"""Make the pictures of docs/tracing.md and docs/viewer.md: python docs/make_trace_pictures.py

It needs the test extra, and the programs gtkwave, xvfb-run and xauth.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pexpect
import pyte
from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont, ImageGrab

IMAGES = Path(__file__).resolve().parent / "images"
DIAMOND_SIM = [sys.executable, "-m", "diamond_sim"]
TRACES = {
    "walk": "multiply a.npy b.npy",
    "large": "run heisenberg-10 --tile 128 --trace-pass 13",
    "paced": "run heisenberg-4 --grid 4x4",
    "literal": "run heisenberg-4 --grid 4x4 --feed literal",
    "chip": "run heisenberg-4 --grid 3x3 --tile 8 --overlap --multiplier-stages 2 "
    "--accumulator-banks 2 --accumulator-ports 2 --accumulator-bytes 1152",
}
# Name → the arguments of replay, the terminal's columns and lines, and the keys to press.
VIEWS = {
    "viewer-3x3-80x24": ("walk.vcd", 80, 24, "h"),
    "viewer-3x3-200x50": ("walk.vcd", 200, 50, "m[....]"),
    "viewer-19x53-80x24": ("large.vcd", 80, 24, "\x1b[6~" * 5 + "z"),
    "viewer-19x53-200x50": ("large.vcd", 200, 50, "\x1b[6~" * 5 + "sddd"),
    "viewer-stall": ("chip.vcd", 80, 24, "ptt"),
    "viewer-diff": ("paced.vcd --diff literal.vcd", 100, 28, "l"),
}
PAPER, INK = "#16181d", "#d4d7dd"
COLOURS = {"red": "#ff6b6b", "green": "#6fdc8c", "brown": "#f1c21b", "magenta": "#d78cff", "cyan": "#5cd6e8"}
CELL = (9, 18)
QUIET_SECONDS = 3
TITLE_BAR_PIXELS = 50


def make_traces(folder: Path) -> None:
    band = sum(np.diag(np.arange(1.0, 6 - abs(offset)) + 2 * offset + 2, offset) for offset in (-1, 0, 1))
    np.save(folder / "a.npy", band)
    np.save(folder / "b.npy", np.transpose(band) / 2)
    for name, command in TRACES.items():
        done = subprocess.run(
            [*DIAMOND_SIM, *command.split(), "--trace", f"{name}.vcd"], cwd=folder, stdout=subprocess.DEVNULL
        )
        # The literal feed loses products, so that run fails its check.
        assert done.returncode == (name == "literal"), command


def terminal_screen(folder: Path, arguments: str, columns: int, lines: int, keys: str) -> pyte.Screen:
    screen = pyte.Screen(columns, lines)
    stream = pyte.ByteStream(screen)
    viewer = pexpect.spawn(
        DIAMOND_SIM[0],
        [*DIAMOND_SIM[1:], "replay", *arguments.split()],
        cwd=folder,
        env={"TERM": "xterm-256color", "LANG": "C.UTF-8"},
        dimensions=(lines, columns),
    )
    viewer.expect("paused")
    viewer.send(keys)
    viewer.expect(pexpect.TIMEOUT, timeout=QUIET_SECONDS)
    stream.feed(viewer.before)
    viewer.close()
    return screen


def paint(screen: pyte.Screen) -> Image.Image:
    fonts = Path(get_data_path()) / "fonts" / "ttf"
    regular, bold = (ImageFont.truetype(fonts / f"DejaVuSansMono{kind}.ttf", 15) for kind in ("", "-Bold"))
    image = Image.new("RGB", ((screen.columns + 2) * CELL[0], (screen.lines + 1) * CELL[1]), PAPER)
    draw = ImageDraw.Draw(image)
    for row in range(screen.lines):
        for column in range(screen.columns):
            cell, x, y = screen.buffer[row][column], (column + 1) * CELL[0], (row + 0.5) * CELL[1]
            ink = COLOURS.get(cell.fg, INK)
            if cell.reverse:
                draw.rectangle((x, y, x + CELL[0] - 1, y + CELL[1] - 1), ink)
            draw.text((x, y), cell.data, PAPER if cell.reverse else ink, bold if cell.bold else regular)
    return image


def photograph_gtkwave(save_file: str) -> None:
    """Runs under xvfb-run."""
    gtkwave = subprocess.Popen(
        ["gtkwave", "--rcvar", "splash_disable on", save_file], stderr=subprocess.DEVNULL
    )
    try:
        time.sleep(2 * QUIET_SECONDS)
        screen = ImageGrab.grab()
        # The title bar would show the scratch folder.
        store(screen.crop((0, TITLE_BAR_PIXELS, *screen.size)), "gtkwave")
    finally:
        gtkwave.terminate()
        gtkwave.wait()


def store(image: Image.Image, name: str) -> None:
    image.quantize(128, Image.Quantize.FASTOCTREE).save(IMAGES / f"{name}.png", optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        make_traces(folder)
        for name, view in VIEWS.items():
            store(paint(terminal_screen(folder, *view)), name)
        xvfb = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x1000x24"]
        subprocess.run([*xvfb, sys.executable, __file__, str(folder / "walk.gtkw")], check=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        photograph_gtkwave(sys.argv[1])
    else:
        main()
