//! The checks of `profile`. In each shader, a comment `// without:` gives a line as it reads with its work taken out,
//! and `bench` measures what that saves.

use super::runner::Runner;
use crate::bench::doctor::Check;
use crate::error::Result;
use crate::profile::results::{BoundBy, CaseProfile, Profile};

const MARK: &str = "// without:";
/// In points of the frame's time.
const TOLERANCE: f64 = 15.0;

pub struct Shader {
    pub name: &'static str,
    text: &'static str,
    bound_by: Option<BoundBy>,
}

macro_rules! shader {
    ($name:literal, $bound_by:expr) => {
        Shader { name: $name, text: include_str!(concat!("../../assets/doctor/", $name)), bound_by: $bound_by }
    };
}

pub const SHADERS: [Shader; 8] = [
    shader!("arithmetic.glsl", Some(BoundBy::Arithmetic)),
    shader!("textures.glsl", Some(BoundBy::Textures)),
    shader!("divergent.glsl", None),
    shader!("dead.glsl", None),
    shader!("constant.glsl", None),
    shader!("marcher.glsl", None),
    shader!("optimised.frag", None),
    shader!("invariant.glsl", None),
];

fn verdict(profile: &CaseProfile, expected: BoundBy) -> Check {
    let (name, found) =
        (|part: BoundBy| format!("{part:?}").to_lowercase(), profile.bottleneck.as_ref().map(|found| found.verdict));
    Check::new(
        format!("bound by {}", name(expected)),
        found == Some(expected),
        name(expected),
        found.map_or("no verdict".to_owned(), name),
    )
}

pub fn check(runner: &Runner, Shader { name, text, bound_by }: &Shader) -> Result<Vec<Check>> {
    let (mut marked, mut files): (Vec<u32>, Vec<String>) = (Vec::new(), vec![runner.write(name, text)?]);
    for (own, line) in text.lines().zip(1..) {
        if let Some((_, edited)) = own.split_once(MARK) {
            files.push(runner.write(&format!("{line}-{name}"), &text.replace(own, edited))?);
            marked.push(line);
        }
    }
    let scene = runner.scene(24)?;
    let timed =
        runner.bench(&format!("{scene} --max-time 1.5"), &files.iter().map(String::as_str).collect::<Vec<&str>>())?;
    let profile: Profile = runner.json(&format!("profile {scene} --max-time 5 --json -e"), &[&files[0]])?;
    let percent = |share: Option<f64>| 100.0 * share.unwrap_or(f64::NAN);
    let saved: Vec<f64> = timed.cases[1..].iter().map(|case| 100.0 - percent(case.vs_reference.ratio)).collect();
    let share_of = |&number: &u32| {
        let line = profile.cases[0].lines().find(|line| line.line == number && line.file.ends_with(name));
        percent(line.and_then(|line| Some(line.time?.share)))
    };
    let profiled: Vec<f64> = marked.iter().map(share_of).collect();
    // Where no edit saves anything, a profile of zeros would agree.
    let passed = saved.iter().any(|&saved| saved > TOLERANCE)
        && saved.iter().zip(&profiled).all(|(saved, profiled)| (saved - profiled).abs() <= TOLERANCE);
    let listed = |shares: &[f64]| {
        shares.iter().map(|share| format!("{}%", share.round() + 0.0)).collect::<Vec<String>>().join(" and ")
    };
    let lines = Check::new(
        format!("lines of {name}"),
        passed,
        format!("{}, as editing saves", listed(&saved)),
        listed(&profiled),
    );
    Ok([lines].into_iter().chain(bound_by.map(|expected| verdict(&profile.cases[0], expected))).collect())
}

pub fn bound_by_vertices(runner: &Runner) -> Result<Vec<Check>> {
    let segments: u32 = if runner.is_software { 256 } else { 1024 };
    let profile: Profile =
        runner.json(&format!("profile sphere:segments={segments} -e flat --size 64x64 --max-time 5 --json"), &[])?;
    Ok(vec![verdict(&profile.cases[0], BoundBy::Vertices)])
}
