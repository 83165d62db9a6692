//! The manual's tables, links and commands.

use std::path::{Path, PathBuf};

use crate::support::gltf::Gltf;
use crate::support::{Lab, project};

fn pages() -> Vec<(PathBuf, String)> {
    let docs = std::fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = docs
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain(["README.md", "CONTRIBUTING.md", "CHANGELOG.md"].map(project));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn the_effects_page_is_not_stale() {
    let page = std::fs::read_to_string(project("docs/effects.md")).unwrap();
    assert!(page.ends_with(Lab::new().ok("effects --markdown").text()), "run scripts/make-docs");
}

#[test]
fn every_link_leads_somewhere() {
    for (path, text) in pages() {
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.starts_with("https://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            assert!(target.exists(), "{}: {link}", path.display());
            let is_anchor = |line: &str| {
                line.starts_with('#') && line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-") == anchor
            };
            assert!(
                anchor.is_empty() || std::fs::read_to_string(target).unwrap().lines().any(is_anchor),
                "{}: {link}",
                path.display()
            );
        }
    }
}

/// An excerpt follows a comment that names its file. Only its indentation may differ.
#[test]
fn every_excerpt_is_the_real_code() {
    let unindented = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let mut count = 0;
    for (path, text) in pages() {
        assert_eq!(text.matches("```rust").count(), text.matches("-->\n```rust").count(), "{}", path.display());
        for rest in text.split("<!-- from ").skip(1) {
            let (file, rest) = rest.split_once(" -->\n```").unwrap();
            let excerpt = rest.split_once('\n').unwrap().1.split("```").next().unwrap();
            let source = std::fs::read_to_string(path.parent().unwrap().join(file)).unwrap();
            assert!(unindented(&source).contains(&unindented(excerpt)), "{file} no longer has:\n{excerpt}");
            count += 1;
        }
    }
    assert!(count >= 8, "{count}");
}

/// Benchmarks are cut down, and the window has no display. A script need only exist.
#[test]
fn every_command_runs() {
    let mut count = 0;
    for (path, text) in pages() {
        let lab = Lab::new();
        lab.write("model.glb", Gltf::square().glb());
        for file in ["clouds.glsl", "engine/gbuffer.glsl", "engine/lighting.glsl", "engine/scene.toml"] {
            lab.write(&format!("docs/{file}"), std::fs::read(project("docs").join(file)).unwrap());
        }
        lab.write("scene.toml", "");
        for (copy, original) in
            [("old.fs", "core.fs"), ("old.vs", "core.vs"), ("new.fs", "core.fs"), ("new.vs", "core.vs")]
        {
            std::fs::copy(project("tests/fixtures/inputs/shaders").join(original), lab.path(copy)).unwrap();
        }
        let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap().replace("\\\n", " "));
        for line in blocks.flat_map(|block| {
            block.lines().map(|line| line.split(" # ").next().unwrap().trim().to_owned()).collect::<Vec<_>>()
        }) {
            let (line, output) = line.split_once(" > ").unwrap_or((&line, "out.txt"));
            let (program, arguments) = line.split_once(' ').unwrap_or((line, ""));
            assert!(!program.starts_with("scripts/") || project(program).exists(), "{}: {line}", path.display());
            if program == "mkdir" {
                std::fs::create_dir(lab.path(arguments.trim_start_matches("-p "))).unwrap();
            }
            if program != "normlab" && (program != "scripts/run" || arguments.is_empty()) {
                continue;
            }
            count += 1;
            let ran = match arguments.split(' ').next().unwrap() {
                "view" if cfg!(target_os = "linux") => lab.run(arguments).ends(1, &["no display"]),
                // The window's own tests open it, and the doctor's own test runs that very command.
                "view" => continue,
                "doctor" if arguments == "doctor" => continue,
                "app" => {
                    lab.run(arguments).ends(1, &[if arguments.contains("--swap") { "faster.frag" } else { "./game" }])
                }
                "compare" => lab.ok(&format!("{arguments} --threshold 1e9")),
                "tune" => lab.ok(&format!("{arguments} --size 32x32 --max-time 2")),
                "profile" => lab.ok(&format!("{arguments} --size 32x32 --max-time 2")),
                // Two samples of a tiny image cannot keep a real limit.
                "bench" if arguments.contains("--fail-above 5") => lab.ok(&format!(
                    "{} --size 32x32 --samples 2 --warmup 0",
                    arguments.replace("--fail-above 5", "--fail-above 1e9")
                )),
                "bench" => lab.ok(&format!("{arguments} --size 32x32 --samples 2 --warmup 0")),
                _ => lab.ok(arguments),
            };
            lab.write(output, ran.stdout);
            let images = arguments.split(' ').filter(|word| word.starts_with("images/"));
            images.for_each(|image| {
                assert!(text.contains(&format!("]({image})")) && Path::new(&lab.path(image)).exists())
            });
        }
    }
    assert!(count > 20, "{count}");
}
