//! normlab beside glmark2 and f3d, on the same rasteriser. `scripts/peers` installs them and runs this.
//! The two sides take turns, and each ratio is the median over the turns.

mod meshes;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Instant;

use meshes::Torus;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const NORMLAB: &str = env!("CARGO_BIN_EXE_normlab");
const BUNNY: &str = "/usr/share/glmark2/models/bunny.obj";
const TURNS: usize = 7;

fn run(command: &mut Command) -> Result<Output> {
    let output = command.output().map_err(|error| format!("{command:?}: {error}; run scripts/peers"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(output)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// `turns` holds our figure and the other side's.
fn print_row(work: &str, unit: &str, turns: &[[f64; 2]], target: f64) {
    let [ours, other] = [0, 1].map(|side| median(turns.iter().map(|turn| turn[side]).collect()));
    let ratio = median(turns.iter().map(|[ours, other]| ours / other).collect());
    let met = if ratio <= target { "met" } else { "missed" };
    let digits = if unit == "MB" { 0 } else { 2 };
    println!("| {work} | {ours:.digits$} {unit} | {other:.digits$} {unit} | {ratio:.3} | {target}, {met} |");
}

/// The field of view at which the bunny covers 13% of the picture, as it does in glmark2.
fn bunny_fov() -> Result<f64> {
    (0..3).try_fold(40.0, |fov: f64, _| {
        let flags = format!("render {BUNNY} --eye 0,0,5 --fov {fov} -e flat --msaa 1 --background transparent -o -");
        let picture = image::load_from_memory(&run(Command::new(NORMLAB).args(flags.split(' ')))?.stdout)?.into_rgba8();
        let covered = picture.pixels().filter(|pixel| pixel[3] > 0).count() as f64 / picture.pixels().len() as f64;
        Ok(2.0 * ((0.5 * fov).to_radians().tan() * (covered / 0.13).sqrt()).atan().to_degrees())
    })
}

/// The medians, in milliseconds, of the wall time, the recording and the GPU time.
fn frame(flags: &str) -> Result<[f64; 3]> {
    let flags = format!("bench {flags} --samples 100 --export-json -");
    let results: serde_json::Value =
        serde_json::from_slice(&run(Command::new(NORMLAB).args(flags.split(' ')))?.stdout)?;
    Ok(["wall_ns", "record_ns", "gpu_ns"]
        .map(|key| results["cases"][0][key]["median"].as_f64().unwrap_or(f64::NAN) / 1e6))
}

fn frames() -> Result<()> {
    let fov = bunny_fov()?;
    for (spec, shading) in [("phong:stage=vertex", "gouraud"), ("phong:highlight=phong", "phong"), ("toon", "cel")] {
        let turn = |_| -> Result<[f64; 2]> {
            let [wall, record, _] = frame(&format!("{BUNNY} --eye 0,0,5 --fov {fov} --no-srgb -e {spec}"))?;
            let scene = format!("shading:model=bunny:shading={shading}:duration=2");
            let printed = String::from_utf8(
                run(Command::new("glmark2").args(["--off-screen", "-s", "1280x720", "-b", &scene]))?.stdout,
            )?;
            let theirs = printed
                .split("FrameTime: ")
                .nth(1)
                .and_then(|rest| rest.split(' ').next())
                .ok_or("glmark2 gave no time")?;
            Ok([wall + record, theirs.parse()?])
        };
        print_row(
            &format!("A frame of the bunny, `{spec}`; glmark2's {shading}"),
            "ms",
            &(0..TURNS).map(turn).collect::<Result<Vec<_>>>()?,
            0.75,
        );
    }
    let turn = |_| frame("knot -e phong").map(|[wall, record, gpu]| [wall - gpu + record, wall + record]);
    print_row(
        "The host's share of a frame of the knot; the whole frame",
        "ms",
        &(0..3).map(turn).collect::<Result<Vec<_>>>()?,
        0.03,
    );
    Ok(())
}

/// The whole process's seconds, and its peak memory in MB.
fn to_png(program: &str, model: &Path, folder: &Path) -> Result<[f64; 2]> {
    let flags = if program == NORMLAB {
        "render -e phong --msaa 1 -o a.png"
    } else {
        "--resolution=1280,720 --dry-run --output=b.png"
    };
    let started = Instant::now();
    let output = run(Command::new("/usr/bin/time")
        .args(["-f", "%M", program])
        .args(flags.split(' '))
        .arg(model)
        .current_dir(folder))?;
    let seconds = started.elapsed().as_secs_f64();
    Ok([
        seconds,
        String::from_utf8(output.stderr)?.lines().last().ok_or("time printed nothing")?.parse::<f64>()? / 1024.0,
    ])
}

fn pictures(work: &str, sides: [(&str, &Path); 2], folder: &Path, [time, memory]: [f64; 2]) -> Result<()> {
    let turn = |_| -> Result<[[f64; 2]; 2]> {
        Ok([to_png(sides[0].0, sides[0].1, folder)?, to_png(sides[1].0, sides[1].1, folder)?])
    };
    // The first turn fills the file and shader caches of both sides.
    let turns: Vec<[[f64; 2]; 2]> = (0..=TURNS).map(turn).collect::<Result<_>>()?;
    let figure = |index: usize| turns[1..].iter().map(|turn| turn.map(|side| side[index])).collect::<Vec<[f64; 2]>>();
    print_row(work, "s", &figure(0), time);
    print_row("its memory", "MB", &figure(1), memory);
    Ok(())
}

fn main() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    println!(
        "| work; what it is set against | normlab | the other | ratio | target |\n| --- | ---: | ---: | ---: | --- |"
    );
    frames()?;
    let samples = std::env::var_os("NORMLAB_SAMPLES").map_or(PathBuf::from("../shared/samples"), PathBuf::from);
    match samples.join("gltf/Suzanne/glTF/Suzanne.gltf").canonicalize() {
        Ok(suzanne) => {
            pictures("Suzanne.gltf to PNG; f3d", [(NORMLAB, &suzanne), ("f3d", &suzanne)], folder, [0.5, 0.6])?
        }
        Err(_) => eprintln!("Left out Suzanne: NORMLAB_SAMPLES names the folder of sample models."),
    }
    let (large, larger) = (Torus::with_triangles(1.3e6), Torus::with_triangles(13e6));
    for format in ["glb", "stl", "ply", "obj"] {
        let [small, big] = ["large", "larger"].map(|name| folder.join(name).with_extension(format));
        large.save(&small)?;
        larger.save(&big)?;
        pictures(
            &format!("1.3 million triangles to PNG, {}; f3d", format.to_uppercase()),
            [(NORMLAB, &small), ("f3d", &small)],
            folder,
            [0.5, 0.6],
        )?;
        pictures("13 million; 1.3 million", [(NORMLAB, &big), (NORMLAB, &small)], folder, [12.0, 11.0])?;
        std::fs::remove_file(big)?;
    }
    Ok(())
}
