//! Files as exporters write them, each against the plain form of the same thing; and a file's own cameras.

use serde_json::json;

use crate::support::gltf::{Gltf, data_uri};
use crate::support::{Lab, share_differing};

const FACING: &str = "--eye 0,0,3 --ortho 2 --size 64x64 --msaa 1 --light-dir 0.2,0.1,1";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/files");
    lab
}

#[track_caller]
fn assert_alike(lab: &Lab, a: &str, b: &str, levels: u8) {
    let [first, second] = [a, b].map(|flags| lab.render(&format!("{flags} {FACING}")));
    let share = share_differing(&first, &second, levels);
    assert!(share < 0.02, "{a} and {b} differ in {share}");
}

#[test]
fn a_ktx2_files_metadata_counts() {
    let lab = lab();
    assert_alike(
        &lab,
        "plane -e normal-map --normal-map nrm-rrrg-uastc.ktx2",
        "plane -e normal-map --normal-map nrm.png",
        16,
    );
    assert_alike(&lab, "plane -e phong --albedo col-ru.ktx2", "plane -e phong --albedo col.png", 2);
    let (file, colors) = (std::fs::read(lab.path("col-ru.ktx2")).unwrap(), lab.open("col.png"));
    let at = file.windows(14).position(|bytes| bytes == b"KTXorientation").unwrap();
    let swapped = image::RgbaImage::from_fn(colors.width(), colors.height(), |x, y| {
        let [r, g, b, _] = colors[(x, colors.height() - 1 - y)].0;
        [b, g, r, 255].into()
    });
    for (entry, expected) in
        [(b"KTXorientation\0lu", image::imageops::flip_horizontal(&colors)), (b"KTXswizzle\0bgr1\0\0", swapped)]
    {
        lab.write("other.ktx2", [&file[..at], entry, &file[at + entry.len()..]].concat());
        expected.save(lab.path("other.png")).unwrap();
        assert_alike(&lab, "plane -e phong --albedo other.ktx2", "plane -e phong --albedo other.png", 2);
    }
}

#[test]
fn a_grey_dds_is_read_however_it_is_flagged() {
    let lab = lab();
    let file = std::fs::read(lab.path("luma8-rgbflag.dds")).unwrap();
    // The flags, the bits of a pixel, and the masks of red, green, blue and alpha.
    for format in [
        [0x40, 8, 255, 0, 0, 0],
        [0x40, 8, 255, 255, 255, 0],
        [0x40, 16, 65535, 0, 0, 0],
        [0x41, 16, 255, 0, 0, 0xff00u32],
    ] {
        let pixel =
            |&level: &u8| [level, if format[5] == 0 { level } else { 255 }].into_iter().take(format[1] as usize / 8);
        let words = [&format[..1], &[0], &format[1..]].concat();
        let mut changed = [&file[..80], bytemuck::cast_slice(&words), &file[108..128]].concat();
        changed.extend(file[128..].iter().flat_map(pixel));
        lab.write("grey.dds", changed);
        assert_alike(&lab, "plane -e phong --albedo grey.dds", "plane -e phong --albedo h.png", 2);
    }
    assert_alike(&lab, "plane -e parallax --height-map luma8-rgbflag.dds", "plane -e parallax --height-map h.png", 2);
}

fn write_square(lab: &Lab, name: &str, material: serde_json::Value, image: Option<[u8; 4]>) {
    let mut square = Gltf::square();
    if let Some(pixel) = image {
        image::RgbaImage::from_pixel(2, 2, pixel.into()).save(lab.path("one.png")).unwrap();
        let source = square.push("images", json!({ "uri": data_uri(&std::fs::read(lab.path("one.png")).unwrap()) }));
        square.push("textures", json!({ "source": source }));
    }
    square.material(material);
    lab.write(name, square.glb());
}

#[test]
fn specular_glossiness_and_mtl_terms_give_what_metal_and_roughness_do() {
    let lab = lab();
    assert_alike(&lab, "specgloss.gltf -e pbr", "metal.gltf -e pbr", 3);
    // 188 and 89 are 0.5 and 0.1 in sRGB.
    let terms = json!({ "diffuseFactor": [0, 0, 0, 1], "specularGlossinessTexture": { "index": 0 } });
    write_square(
        &lab,
        "mapped.glb",
        json!({ "extensions": { "KHR_materials_pbrSpecularGlossiness": terms } }),
        Some([255, 188, 89, 128]),
    );
    let metal = json!({ "baseColorFactor": [1, 0.5, 0.1, 1], "roughnessFactor": 0.5 });
    write_square(&lab, "plain.glb", json!({ "pbrMetallicRoughness": metal }), None);
    assert_alike(&lab, "mapped.glb -e pbr", "plain.glb -e pbr", 4);

    let metal = json!({ "baseColorFactor": [0.604, 0.319, 0.033, 1], "roughnessFactor": 0.4, "metallicFactor": 0.8 });
    write_square(&lab, "plain.glb", json!({ "pbrMetallicRoughness": metal, "emissiveFactor": [0, 0, 0.133] }), None);
    for (name, pixel) in [("r.png", [102; 3]), ("m.png", [204; 3]), ("e.png", [0, 0, 102])] {
        image::RgbImage::from_pixel(2, 2, pixel.into()).save(lab.path(name)).unwrap();
    }
    for terms in [
        "Pr 0.4\nPm 0.8\nKe 0 0 0.4",
        "Ke 0 0 0\nmap_Pr r.png\nmap_Pm m.png\nmap_Ke e.png",
        "Ns 76.1\nmap_Pm m.png\nKe 0 0 0.4",
    ] {
        lab.write("pbr1.mtl", format!("newmtl m\nKd 0.8 0.6 0.2\n{terms}"));
        assert_alike(&lab, "pbr1.obj -e pbr", "plain.glb -e pbr", 4);
    }
}

#[test]
fn what_is_still_dropped_gets_a_note_and_a_text_stl_may_have_nuls() {
    let lab = lab();
    lab.write("pbr1.mtl", "newmtl m\nKs 0.5 0.5 0.5\nPs 0\nPc 0.5\nmap_Ks h.png");
    write_square(
        &lab,
        "coat.glb",
        json!({ "extensions": { "KHR_materials_clearcoat": { "clearcoatFactor": 1 } } }),
        None,
    );
    let both = lab.ok("inspect pbr1.obj coat.glb");
    assert!(
        ["have Pc, map_Ks, which", "use KHR_materials_clearcoat, which"].iter().all(|note| both.text().contains(note)),
        "{}",
        both.text()
    );
    lab.write("padded.stl", lab.read("nul_name.stl").replace("part", &"\0".repeat(74)) + &"\0".repeat(99));
    for file in ["nul_name.stl", "padded.stl"] {
        assert_eq!(lab.ok(&format!("inspect {file} --json")).json()["triangles"], 1);
    }
}

#[test]
fn a_files_camera_gives_the_view_that_its_numbers_say() {
    let lab = lab();
    let mut scene = Gltf::square();
    let half = std::f64::consts::FRAC_1_SQRT_2;
    for (camera, rotation) in [
        (json!({ "name": "close", "perspective": { "yfov": 1, "znear": 0.01 } }), [0.0, 0.0, 0.0, 1.0]),
        (json!({ "name": "leaning", "orthographic": { "xmag": 2, "ymag": 2, "znear": 0 } }), [0.0, 0.0, half, half]),
    ] {
        let camera = scene.push("cameras", camera);
        let child = scene.push("nodes", json!({ "camera": camera, "translation": [0.5, 0, 1], "rotation": rotation }));
        scene.push("nodes", json!({ "children": [child], "translation": [0, 0.25, 1] }));
    }
    lab.write("room.glb", scene.glb());
    let draw = |flags: &str| lab.render(&format!("room.glb -e normal-map --size 48x48 --msaa 1 {flags}"));
    let placed = "--eye 0.5,0.25,2 --target 0.5,0.25,0";
    assert_eq!(share_differing(&draw("--camera close"), &draw(&format!("{placed} --fov 57.29578")), 2), 0.0);
    // A camera that leans to its left sees the world turned clockwise.
    let turned = image::imageops::rotate90(&draw(&format!("{placed} --ortho 4")));
    assert!(share_differing(&draw("--camera 1"), &turned, 24) < 0.02);

    let results =
        lab.ok("bench room.glb -e flat --camera close --size 16x16 --samples 2 --warmup 0 --export-json -").json();
    assert_eq!(results["cases"][0]["view"]["eye"], json!([0.5, 0.25, 2.0]));
    assert_eq!(lab.ok("inspect room.glb --json").json()["cameras"][1]["name"], "leaning");
    lab.run("render room.glb --size 8x8 -o a.png").ends(0, &["cameras of its own", "--camera 0"]);
    lab.run("render room.glb --camera clos -o a.png").ends(2, &["room.glb", "close"]);
    lab.run("render cube --camera 0 -o a.png").ends(2, &["no cameras"]);
}

#[test]
fn a_sweep_takes_paths_with_a_drive_and_a_bad_export_fails_first() {
    let lab = lab();
    lab.write("toy.glsl", "void mainImage(out vec4 c, vec2 p) { c = texture(iChannel0, p); }");
    let drive = if cfg!(windows) { lab.path("").display().to_string() } else { "D:/".to_owned() };
    for name in ["a.png", "b.png"] {
        lab.write(&format!("{drive}{name}"), std::fs::read(lab.path("h.png")).unwrap());
    }
    let flags = "--size 8x8 --samples 2 --warmup 0";
    let results =
        lab.ok(&format!("bench -e toy.glsl --sweep 'iChannel0={drive}a.png,{drive}b.png' {flags} --export-json -"));
    assert_eq!(results.json()["cases"].as_array().unwrap().len(), 2);
    let refused =
        lab.run(&format!("bench -e toy.glsl {flags} --export-csv {}.csv", "n".repeat(300))).ends(1, &["cannot write"]);
    assert_eq!(refused.text(), "");
}
