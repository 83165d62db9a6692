//! normlab beside glmark2, vkmark and f3d, on the same rasteriser. `scripts/peers` installs them and runs this.
//! The two sides take turns, and each ratio is the median over the turns.

mod cat;
mod debian_13;
mod meshes;

use std::error::Error;
use std::path::Path;
use std::process::{Command, Output};
use std::time::Instant;

use debian_13::Root;
use meshes::Mesh;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const NORMLAB: &str = env!("CARGO_BIN_EXE_normlab");
const BUNNY: &str = "/usr/share/glmark2/models/bunny.obj";
/// On a shared machine, the median of five turns moves by a tenth from run to run.
const TURNS: usize = 21;
/// Each effect, and what glmark2 and vkmark call it.
const SHADINGS: [[&str; 2]; 3] =
    [["phong:stage=vertex", "gouraud"], ["phong:highlight=phong", "phong"], ["toon", "cel"]];

fn run(command: &mut Command) -> Result<Output> {
    let output = command.output().map_err(|error| format!("{command:?}: {error}; run scripts/peers"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(output)
}

struct Quartiles {
    lower: f64,
    median: f64,
    upper: f64,
}

fn quartiles(mut values: Vec<f64>) -> Quartiles {
    values.sort_by(f64::total_cmp);
    let [lower, median, upper] = [1, 2, 3].map(|quarters| values[quarters * values.len() / 4]);
    Quartiles { lower, median, upper }
}

/// `turns` holds our figure and the other side's.
fn print_row(work: &str, unit: &str, turns: &[[f64; 2]]) {
    let [ours, other] = [0, 1].map(|side| quartiles(turns.iter().map(|turn| turn[side]).collect()).median);
    let Quartiles { lower, median, upper } = quartiles(turns.iter().map(|[ours, other]| ours / other).collect());
    let digits = if unit == "MB" { 0 } else { 2 };
    println!("| {work} | {ours:.digits$} {unit} | {other:.digits$} {unit} | {median:.2} | {lower:.2} to {upper:.2} |");
}

/// The flags under which `model` covers this `share` of the image.
fn framing(model: &str, share: f64) -> Result<String> {
    let flags = |fov: f64| format!("{model} --orbit 0,0 --eye 0,0,5 --fov {fov}");
    let fov = (0..4).try_fold(40.0, |fov: f64, _| -> Result<f64> {
        let line = format!("render {} -e flat --msaa 1 --background transparent -o -", flags(fov));
        let image = image::load_from_memory(&run(Command::new(NORMLAB).args(line.split(' ')))?.stdout)?.into_rgba8();
        let covered = image.pixels().filter(|pixel| pixel[3] > 0).count() as f64 / image.pixels().len() as f64;
        Ok(2.0 * ((0.5 * fov).to_radians().tan() * (covered / share).sqrt()).atan().to_degrees())
    })?;
    Ok(flags(fov))
}

/// In milliseconds, with frames overlapping as the other side's do.
fn our_frame(mut normlab: Command, flags: &str) -> Result<f64> {
    let flags = format!("bench {flags} --no-srgb --overlap --max-time 2 --export-json -");
    let results: serde_json::Value = serde_json::from_slice(&run(normlab.args(flags.split(' ')))?.stdout)?;
    Ok(results["cases"][0]["gpu_ns"]["median"].as_f64().ok_or("normlab gave no time")? / 1e6)
}

fn their_frame(command: &mut Command) -> Result<f64> {
    let printed = String::from_utf8(run(command)?.stdout)?;
    Ok(printed.split("FrameTime: ").nth(1).and_then(|rest| rest.split(' ').next()).ok_or("it gave no time")?.parse()?)
}

/// glmark2 always culls back faces. normlab would not, since the bunny crosses itself, so a copy of the effect is told to.
fn culling_copy(spec: &str, copy: &Path) -> Result<()> {
    run(Command::new(NORMLAB).arg("new").arg(copy).args(["--from", spec]))?;
    let manifest = std::fs::read_to_string(copy.join("effect.toml"))?;
    Ok(std::fs::write(copy.join("effect.toml"), manifest.replace("cull = \"hidden\"", "cull = \"back\""))?)
}

fn beside_glmark2() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let bunny = framing(BUNNY, 0.13)?;
    for [spec, shading] in SHADINGS {
        let copy = folder.path().join(shading);
        culling_copy(spec, &copy)?;
        let scene = format!("shading:model=bunny:shading={shading}:duration=2");
        let turn = |_| -> Result<[f64; 2]> {
            let ours = our_frame(Command::new(NORMLAB), &format!("{bunny} -e {}", copy.display()))?;
            Ok([ours, their_frame(Command::new("glmark2").args(["--off-screen", "-s", "1280x720", "-b", &scene]))?])
        };
        print_row(
            &format!("A frame of the bunny with `{spec}` | glmark2, {shading}"),
            "ms",
            &(0..TURNS).map(turn).collect::<Result<Vec<_>>>()?,
        );
    }
    Ok(())
}

/// Both run on Debian 13's lavapipe, since Debian 12 has no vkmark.
fn beside_vkmark(folder: &Path) -> Result<()> {
    /// vkmark turns the cat through 72° in its two seconds.
    const MEAN_TURN: u32 = 36;
    let root = Root::find()?;
    let cat = cat::read_3ds(&root.path.join("usr/share/vkmark/models/cat.3ds"))?;
    // A glTF mesh has one side, so both programs cull back faces.
    let model = folder.join("cat.glb");
    cat.save(&model)?;
    let flags = format!("{} {} --turn {MEAN_TURN} --smooth-angle 180", model.display(), cat::camera_flags(&cat));
    for [spec, shading] in SHADINGS {
        let scene = format!("shading:shading={shading}:duration=2");
        let turn = |_| -> Result<[f64; 2]> {
            let ours = our_frame(root.command(NORMLAB), &format!("{flags} -e {spec}"))?;
            Ok([ours, their_frame(root.vkmark().args(["-s", "1280x720", "-b", &scene]))?])
        };
        print_row(
            &format!("A frame of the cat with `{spec}` | vkmark, {shading}"),
            "ms",
            &(0..TURNS).map(turn).collect::<Result<Vec<_>>>()?,
        );
    }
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

fn images(work: &str, sides: [(&str, &Path); 2], folder: &Path) -> Result<()> {
    let turn = |_| -> Result<[[f64; 2]; 2]> {
        Ok([to_png(sides[0].0, sides[0].1, folder)?, to_png(sides[1].0, sides[1].1, folder)?])
    };
    // The first turn fills the file and shader caches of both sides.
    let turns: Vec<[[f64; 2]; 2]> = (0..=TURNS).map(turn).collect::<Result<_>>()?;
    let figure = |index: usize| turns[1..].iter().map(|turn| turn.map(|side| side[index])).collect::<Vec<[f64; 2]>>();
    print_row(&format!("{work} to PNG | f3d"), "s", &figure(0));
    print_row(&format!("{work}, peak memory | f3d"), "MB", &figure(1));
    Ok(())
}

fn beside_f3d(folder: &Path) -> Result<()> {
    let sphere = Mesh::icosphere(8);
    for format in ["glb", "ply", "stl", "obj"] {
        let model = folder.join("sphere").with_extension(format);
        sphere.save(&model)?;
        images(&format!("The sphere as {}", format.to_uppercase()), [(NORMLAB, &model), ("f3d", &model)], folder)?;
    }
    Ok(())
}

/// The arguments name the peers to run. With none, all run.
fn main() -> Result<()> {
    let named: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    if let Some(unknown) = named.iter().find(|name| !["glmark2", "vkmark", "f3d"].contains(&name.as_str())) {
        return Err(format!("{unknown} is no peer; name glmark2, vkmark or f3d").into());
    }
    let runs = |peer: &str| named.is_empty() || named.iter().any(|name| name == peer);
    let scratch = tempfile::tempdir()?;
    println!("| work | the other program | normlab's | the other's | ratio | middle half |");
    println!("| --- | --- | ---: | ---: | ---: | ---: |");
    if runs("glmark2") {
        beside_glmark2()?;
    }
    if runs("vkmark") {
        beside_vkmark(scratch.path())?;
    }
    if runs("f3d") {
        beside_f3d(scratch.path())?;
    }
    Ok(())
}
