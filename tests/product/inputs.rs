//! Files as real exporters write them, each with its right result.

use crate::support::gltf::Gltf;
use crate::support::{Lab, assert_near, share_differing};

const FACING: &str = "--eye 0,0,3 --target 0,0,0 --ortho 2 --size 64x64 --msaa 1";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.copy_fixtures("inputs");
    lab
}

#[test]
fn each_has_its_triangles_and_its_warning() {
    let lab = lab();
    let square = Gltf::square().text(None);
    lab.write("nan.gltf", square.replace("\"mesh\": 0", "\"mesh\":0e0,\"name\":\"NaN \\\" inf\",\"scale\":[1,NaN,1]"));
    for (file, triangles, warning) in [
        ("req_specgloss.gltf", 2, ""),
        ("req_lights.gltf", 2, "KHR_lights_punctual"),
        ("whole_numbers.gltf", 2, ""),
        ("uv_vec3.gltf", 2, "first 2 numbers"),
        ("uv_count0.gltf", 2, "left out"),
        ("null_material.gltf", 2, "'materials'"),
        ("nan.gltf", 2, "'scale'"),
        ("sjis_face.obj", 2, ""),
        ("count_low.stl", 6, "exactly that of 6"),
        ("end_loop.stl", 1, ""),
    ] {
        let facts = lab.ok(&format!("inspect {file} --json")).json();
        assert_eq!(facts["triangles"], triangles, "{file}");
        assert!(facts["warnings"].to_string().contains(warning), "{file}: {}", facts["warnings"]);
    }
}

#[test]
fn each_draws_as_its_plain_twin() {
    let lab = lab();
    lab.write("plain.ply", lab.read("extra_values.ply").replace(" 3 1 1 1", ""));
    let triangle = |extra: &str, colors: &str| {
        format!(
            "ply\nformat ascii 1.0\ncomment TextureFile wood.png\nelement vertex 3\n{}{extra}element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0 0 0{colors}\n1 0 0 1 0{colors}\n0 1 0 0 1{colors}\n3 0 1 2\n",
            ["x", "y", "z", "u", "v"].map(|name| format!("property float {name}\n")).concat()
        )
    };
    lab.write("textured.ply", triangle("", ""));
    lab.write("both.ply", triangle("property uchar red\nproperty uchar green\nproperty uchar blue\n", " 9 99 9"));
    for (spec, files) in [
        ("normals:mapped=true", ["bump_colour.obj", "bump_grey.obj"]),
        ("normals:mapped=true", ["xform_rot_tangents.gltf", "xform_rot_notangents.gltf"]),
        ("normals", ["skin_mirrored.gltf", "noskin_mirrored.gltf"]),
        ("normals", ["extra_values.ply", "plain.ply"]),
        ("phong", ["multi_texture.ply", "textured.ply"]),
        ("phong", ["both.ply", "textured.ply"]),
    ] {
        let images = lab.render_models(&format!("{FACING} -e {spec}"), &files);
        assert!(share_differing(&images[0], &images[1], 8) < 0.002, "{files:?}");
    }
    assert_near(
        &lab.render(&format!("xform_rot_tangents.gltf {FACING} -e normals:mapped=true"))[(32, 32)],
        [128, 51, 230],
    );
}

#[test]
fn a_mask_alone_cuts_out_and_a_grey_one_blends() {
    let lab = lab();
    let alphas = || -> Vec<u8> {
        lab.render(&format!("mask_only.obj {FACING} -e phong --background transparent"))
            .pixels()
            .map(|pixel| pixel[3])
            .collect()
    };
    assert_eq!(alphas().iter().filter(|&&alpha| alpha == 255).count(), 64 * 32);
    image::GrayImage::from_pixel(2, 2, image::Luma([64])).save(lab.path("half.png")).unwrap();
    assert!(alphas().iter().all(|alpha| alpha.abs_diff(64) <= 2));
}

#[test]
fn under_msaa_no_normal_is_extrapolated_past_its_triangle() {
    for lab in Lab::both() {
        lab.write("long.frag", "#version 450\nlayout(location = 0) in vec3 n; layout(location = 0) out vec4 c; void main() { c = vec4(length(n) > 1.02, 0, 0, 1); }");
        let image = lab.render("knot:segments=24 -e long.frag --size 200x200 --msaa 4 --background 0,0,0");
        assert_eq!(image.pixels().filter(|pixel| pixel[0] > 0).count(), 0, "{:?}", lab.driver);
    }
}
