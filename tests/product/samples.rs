//! The public test models. They are not part of the project, so these run only on request:
//! `scripts/test` asks for them where the folder exists.

use std::path::PathBuf;

use crate::support::oracle::as_normal;
use crate::support::{Lab, project};

fn samples() -> PathBuf {
    std::env::var_os("NORMLAB_SAMPLES").map_or(project("../shared/samples"), PathBuf::from)
}

#[test]
#[ignore = "needs the sample models"]
fn every_sample_gives_its_triangle_count_and_renders_clean() {
    let list = std::fs::read_to_string(samples().join("expected.tsv")).unwrap();
    let (lab, mut drawable) = (Lab::new(), String::new());
    for (file, triangles) in list.lines().skip(1).map(|line| line.split_once('\t').unwrap()) {
        let path = shlex::try_quote(samples().join(file).to_str().unwrap()).unwrap().into_owned();
        assert_eq!(lab.ok(&format!("inspect {path} --json")).json()["triangles"].to_string(), triangles, "{file}");
        if triangles != "0" {
            drawable += &format!(" {path}");
        }
    }
    for lab in Lab::both() {
        lab.ok(&format!(
            "render{drawable} -e phong -e parallax -e toon:outline=2 --size 96x96 -o {{model}}-{{effect}}.png"
        ));
        let images =
            std::fs::read_dir(lab.path("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        assert_eq!(images.filter(|name| name.ends_with("-phong.png")).count(), shlex::split(&drawable).unwrap().len());
    }
}

/// Five rows of real bumps have mapped ones to their right. `pairs` has the x of a real and a mapped one.
fn bumps_agree(model: &str, pairs: &[[f64; 2]]) {
    let file = samples().join(format!("gltf/{model}/glTF-Binary/{model}.glb"));
    for (lab, side) in Lab::both().iter().flat_map(|lab| [(lab, 1.0), (lab, -1.0)]) {
        let image = lab.render(&format!(
            "'{}' -e normals:mapped=true --eye 0,0,{} --target 0,0,0 --ortho 3 --size 1200x1200",
            file.display(),
            5.0 * side
        ));
        let normal =
            |x: f64, y: f64| as_normal(&image[((600.0 + 400.0 * x * side) as u32, (600.0 - 400.0 * y) as u32)]);
        for (&[x, other], y) in pairs.iter().flat_map(|pair| [0.8, 0.4, 0.0, -0.4, -0.8].map(|y| (pair, y))) {
            for (dx, dy) in [(0.05, 0.0), (-0.05, 0.0), (0.0, 0.05), (0.0, -0.05)] {
                let (real, mapped) = (normal(x + dx, y + dy), normal(other + dx, y + dy));
                assert!(
                    real.z.abs() < 0.95 && real.angle_between(mapped).to_degrees() < 6.0,
                    "{model} at {other},{y}: {real} and {mapped}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the sample models"]
fn mapped_bumps_have_the_normals_of_the_real_ones_from_both_sides() {
    bumps_agree("NormalTangentTest", &[[-0.96, -0.64], [-0.16, 0.16], [0.64, 0.96]]);
    let (left, right) = ([-0.955, -0.63, -0.291].map(|x| [-1.275, x]), [0.62, 0.944, 1.264].map(|x| [0.3, x]));
    bumps_agree("NormalTangentMirrorTest", &[left, right].concat());
}
