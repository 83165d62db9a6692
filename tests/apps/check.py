"""Holds `normlab app` to known answers in four real programs. `scripts/test-apps` runs this."""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

NORMLAB, HERE = sys.argv[1], Path(__file__).parent.resolve()
SCRATCH = Path(tempfile.mkdtemp())
RUN = str(HERE / "run")
GODOT = [RUN, "godot", "--audio-driver", "Dummy", "--path", str(SCRATCH / "marble"), "--fixed-fps", "60"]
MPV = [RUN, "mpv", "--no-config", "--gpu-api=vulkan", "--gpu-sw=yes", "--untimed", f"--glsl-shader={HERE / 'glow.glsl'}"]
VIDEO = "av://lavfi:testsrc2=size=320x180"
failures: list[str] = []


def app(flags: list[str], program: list[str]) -> Any:
    ran = subprocess.run([NORMLAB, "app", "--json", *flags, "--", *program], capture_output=True, text=True, timeout=300)
    if ran.returncode != 0:
        sys.exit(ran.stderr)
    return json.loads(ran.stdout)


def expect(what: str, found: float, low: float, high: float) -> None:
    print(f"{what}: {found:.3f}, and should be {low} to {high}", flush=True)
    if not low <= found <= high:
        failures.append(what)


def draws(result: Any) -> list[float]:
    return [one["share"] for one in result["passes"] if one["kind"] == "draw"]


def godot() -> None:
    program = [*GODOT, "--generate-spirv-debug-info"]
    result = app(["--frames", "100", "--save-shaders", str(SCRATCH / "saved")], program)
    expect("Godot, the ball's pass among the render passes", max(draws(result)) / sum(draws(result)), 0.5, 0.7)
    ball = result["shaders"][0]["id"]
    source = (SCRATCH / "saved" / f"{ball}.glsl").read_text()
    expect("Godot, loops of 137 turns in the costliest shader", source.count("< 137"), 1, 1)
    (SCRATCH / "half.frag").write_text(source.replace("< 137", "< 68"))
    swaps = ["--swap", f"{ball}={SCRATCH}/half.frag", "--swap", f"{ball}={SCRATCH}/saved/{ball}.spv"]
    half, same = app(["--frames", "450", *swaps], program)["swaps"]
    expect("Godot, its pass with half the turns", half["in_its_passes"]["ratio"], 0.6, 0.74)
    expect("Godot, the frame with half the turns", half["ratio"], 0.78, 0.92)
    expect("Godot, the frame with the same shader", same["ratio"], 0.98, 1.02)
    top = app(["--frames", "350", "--lines", ball], program)["shaders"][0]["lines"][0]
    loop = source[: source.index("< 137")].count("\n") + 1
    expect("Godot, lines from that loop's header to the costliest line", top["line"] - loop, 1, 4)


def mpv() -> None:
    result = app(["--frames", "60", "--save-shaders", str(SCRATCH / "mpv")], [*MPV, VIDEO])
    expect("mpv, render passes", len(draws(result)), 5, 5)
    words = (SCRATCH / "mpv" / f"{result['shaders'][0]['id']}.spv").read_bytes()
    expect("mpv, whether the costliest shader holds 137", (137).to_bytes(4, "little") in words, 1, 1)


def vkcube() -> None:
    result = app(["--frames", "200"], [RUN, "vkcube"])
    expect("vkcube, frames", result["frames"], 200, 200)
    lines = app(["--frames", "300", "--lines", result["shaders"][0]["id"]], [RUN, "vkcube"])["shaders"][0]["lines"]
    expect("vkcube, functions with a time", sum(line["time"]["ci_low"] > 0 for line in lines), 2, 2)


def wgpu() -> None:
    result = app([], [sys.executable, str(HERE / "wgpu_program.py"), "60"])
    short, long = [one["gpu_ns"]["median"] for one in result["passes"] if one["kind"] == "dispatch"]
    expect("wgpu, three times the turns", long / short, 2.7, 3.3)


def overhead() -> None:
    """A long run less a short one leaves out the start. Runs with and without the layer take turns."""

    def seconds(prefix: list[str], program: list[str]) -> float:
        started = time.perf_counter()
        subprocess.run([*prefix, *program], capture_output=True, check=True)
        return time.perf_counter() - started

    for name, program in [("Godot", [*GODOT, "--quit-after", "{}"]), ("mpv", [*MPV, VIDEO, "--frames={}"])]:
        runs = [[word.format(frames) for word in program] for frames in [30, 180]]
        ratios = []
        for _ in range(5):
            [short, long], [short_with, long_with] = ([seconds(way, run) for run in runs] for way in [[], [NORMLAB, "app", "--"]])
            ratios.append((long_with - short_with) / (long - short))
        print(f"{name}, each pair: {', '.join(f'{ratio:.3f}' for ratio in ratios)}")
        expect(f"{name}, a frame's time with the layer over that without", statistics.median(ratios), 0.0, 1.03)


shutil.copytree(HERE / "marble", SCRATCH / "marble")
try:
    for check in [godot, mpv, vkcube, wgpu, overhead]:
        if check.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            check()
finally:
    shutil.rmtree(SCRATCH)
sys.exit(f"missed: {failures}" if failures else 0)
