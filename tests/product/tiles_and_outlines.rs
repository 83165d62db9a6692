//! The outline by jump flooding, biplanar mapping, hex tiling, and the flicker of the filters against aliasing.

use crate::support::{Lab, oracle, share_differing};

#[test]
fn a_flooded_outline_has_its_width_all_round() {
    for lab in Lab::both() {
        for width in [2.0, 11.0, 70.0] {
            let effect = format!("toon:outline={width}:outline-by=flood:outline-color=0,0,1");
            let image =
                lab.render(&format!("plane --orbit 0,0 --ortho 20 --size 200x200 --background 0,1,0 -e {effect}"));
            for (x, y, pixel) in image.enumerate_pixels() {
                let [across, down] = [x, y].map(|at| ((f64::from(at) - 99.5).abs() - 10.0).max(0.0));
                let distance = across.hypot(down);
                if distance > 0.0 && (distance - width).abs() > 0.8 {
                    let wanted = if distance < width { [0, 0, 255, 255] } else { [0, 255, 0, 255] };
                    assert_eq!(pixel.0, wanted, "{width} at {x}, {y}");
                }
            }
        }
    }
}

#[test]
fn biplanar_is_triplanar_where_a_surface_is_edge_on_to_one_axis() {
    let lab = Lab::new();
    oracle::write_textures(&lab);
    let specs = ["normal-map:mapping=triplanar", "normal-map:mapping=biplanar"];
    let images = lab.render_each(&format!("cube --rotate 0,35,0 --size 96x96 {}", oracle::TEXTURES), &specs);
    assert_eq!(share_differing(&images[0], &images[1], 2), 0.0);
    let reads =
        lab.ok(&format!("profile cube -e {} -e {} --size 32x32 --counts-only --json", specs[0], specs[1])).json();
    let [three, two] = [0, 1].map(|case| reads["cases"][case]["stages"][1]["texture_reads"].as_u64().unwrap());
    assert_eq!(2 * three, 3 * two);
}

#[test]
fn hex_tiling_keeps_a_plain_colour_and_ends_the_repeat() {
    let lab = Lab::new();
    let twice = crate::support::gltf::UVS.map(|uv| uv.map(|side| 2.0 * side));
    lab.write("a.glb", crate::support::gltf::Gltf::square().changed(|gltf| gltf.attribute("TEXCOORD_0", &twice)).glb());
    let (flags, specs) =
        ("a.glb --orbit 0,0 --ortho 2 --size 128x128", ["normal-map:strength=0", "normal-map:strength=0:mapping=hex"]);
    let halves = |image: &image::RgbaImage| {
        let [left, right] = [0, 64].map(|x| image::imageops::crop_imm(image, x, 0, 64, 128).to_image());
        share_differing(&left, &right, 8)
    };
    let images = lab.render_each(flags, &specs);
    assert!(halves(&images[0]) < 0.01 && halves(&images[1]) > 0.3);
    image::RgbImage::from_pixel(4, 4, image::Rgb([200, 100, 50])).save(lab.path("plain.png")).unwrap();
    let images = lab.render_each(&format!("{flags} --albedo plain.png"), &specs);
    assert_eq!(share_differing(&images[0], &images[1], 1), 0.0);
}

#[test]
fn the_filters_against_aliasing_flicker_less() {
    let lab = Lab::new();
    for (plain, filter) in [
        ("toon", "smooth=true"),
        ("pbr:roughness=0.2", "specular-aa=true"),
        ("pbr:roughness=0.1:metallic=1", "specular-aa=true"),
    ] {
        let ran = lab.ok(&format!(
            "bench -e {plain} -e {plain}:{filter} --quality --size 240x135 --samples 1 --warmup 0 --export-json a.json"
        ));
        let results: serde_json::Value = serde_json::from_str(&lab.read("a.json")).unwrap();
        let [without, with] = [0, 1].map(|case| results["cases"][case]["difference"]["flicker"].as_f64().unwrap());
        assert!(with < 0.95 * without, "{plain}: {with} against {without}");
        assert!(ran.text().contains(&format!("{filter} flickers least")), "{}", ran.text());
    }
}
