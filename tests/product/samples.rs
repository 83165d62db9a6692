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

/// The fox is skinned here, by the specification's formula, at one of its animation's own keys.
#[test]
#[ignore = "needs the sample models"]
fn the_fox_runs_as_its_keys_say() {
    use glam::{Mat4, Quat, Vec3};
    const KEY: usize = 9;
    let bytes = std::fs::read(samples().join("gltf/Fox/glTF-Binary/Fox.glb")).unwrap();
    let json_end = 20 + bytemuck::pod_read_unaligned::<u32>(&bytes[12..16]) as usize;
    let file: serde_json::Value = serde_json::from_slice(&bytes[20..json_end]).unwrap();
    let index = |value: &serde_json::Value| value.as_u64().unwrap_or(0) as usize;
    let data = |accessor: &serde_json::Value| {
        let accessor = &file["accessors"][index(accessor)];
        let view = &file["bufferViews"][index(&accessor["bufferView"])];
        &bytes[json_end + 8 + index(&view["byteOffset"]) + index(&accessor["byteOffset"])..]
    };
    let floats = |accessor: &serde_json::Value, element: usize, count: usize| -> Vec<f32> {
        bytemuck::pod_collect_to_vec(&data(accessor)[4 * count * element..][..4 * count])
    };
    let (run, mut nodes, mut time) = (&file["animations"][2], file["nodes"].as_array().unwrap().clone(), 0.0);
    for channel in run["channels"].as_array().unwrap() {
        let (keys, path) = (&run["samplers"][index(&channel["sampler"])], channel["target"]["path"].as_str().unwrap());
        time = floats(&keys["input"], KEY, 1)[0];
        nodes[index(&channel["target"]["node"])][path] =
            floats(&keys["output"], KEY, 3 + usize::from(path == "rotation")).into();
    }
    let parent = |node: &usize| {
        nodes.iter().position(|own| own["children"].as_array().is_some_and(|all| all.contains(&(*node).into())))
    };
    let local = |node: usize| {
        let rotation = serde_json::from_value(nodes[node]["rotation"].clone()).map_or(Quat::IDENTITY, Quat::from_array);
        Mat4::from_rotation_translation(
            rotation,
            serde_json::from_value(nodes[node]["translation"].clone()).map_or(Vec3::ZERO, Vec3::from_array),
        )
    };
    let (skin, attributes) = (&file["skins"][0], &file["meshes"][0]["primitives"][0]["attributes"]);
    let joint = |joint: u16| {
        let inverse_bind = Mat4::from_cols_slice(&floats(&skin["inverseBindMatrices"], joint.into(), 16));
        std::iter::successors(Some(index(&skin["joints"][usize::from(joint)])), parent)
            .fold(inverse_bind, |below, node| local(node) * below)
    };
    let position = |vertex: usize| -> [f32; 3] {
        let joints: [u16; 4] = bytemuck::pod_read_unaligned(&data(&attributes["JOINTS_0"])[8 * vertex..][..8]);
        let rest = Vec3::from_slice(&floats(&attributes["POSITION"], vertex, 3));
        let weighted = joints.into_iter().zip(floats(&attributes["WEIGHTS_0"], vertex, 4));
        weighted.map(|(own, weight)| weight * joint(own).transform_point3(rest)).sum::<Vec3>().into()
    };
    let (lab, mut still) = (Lab::new(), crate::support::gltf::Gltf::empty());
    still.attribute("POSITION", &(0..1728).map(position).collect::<Vec<_>>());
    lab.write("still.glb", still.glb());
    lab.write("fox.glb", &bytes);
    let flags = "-e flat --eye 300,100,100 --target 0,40,0 --size 200x200 --msaa 1";
    let [wanted, posed, at_rest] = ["still.glb", &format!("fox.glb --animation Run --time {time}"), "fox.glb"]
        .map(|model| lab.render(&format!("{model} {flags}")));
    assert!(crate::support::share_differing(&wanted, &posed, 0) < 0.0002);
    assert!(crate::support::share_differing(&wanted, &at_rest, 0) > 0.01);
}
