//! Damaged and oversized input. It runs under a memory cap, so a trusted count would abort it.

use serde_json::json;

use crate::support::gltf::Gltf;
use crate::support::{Lab, PROGRAM, Ran};

const DEVICE: &str = if cfg!(windows) { "./NUL" } else { "/dev/zero" };

/// The cap on processor time turns a hang into a failure. Windows has no such caps.
fn capped(lab: &Lab, line: &str) -> Ran {
    if cfg!(windows) {
        return lab.run(line);
    }
    let mut shell = lab.tool("sh");
    shell
        .env("RAYON_NUM_THREADS", "2")
        .env("MALLOC_ARENA_MAX", "1")
        .arg("-c")
        .arg(format!("ulimit -v 600000; ulimit -t 20; exec '{PROGRAM}' {line}"));
    shell.output().unwrap().into()
}

fn square(change: impl FnOnce(&mut Gltf)) -> Vec<u8> {
    Gltf::square().changed(change).glb()
}

fn ply(vertices: u64, faces: u64) -> Vec<u8> {
    let properties = "property float x\nproperty float y\nproperty float z";
    format!("ply\nformat binary_little_endian 1.0\nelement vertex {vertices}\n{properties}\nelement face {faces}\nproperty list uchar int vertex_indices\nend_header\n").into()
}

fn chain(length: usize, children: usize) -> Vec<u8> {
    square(|gltf| {
        gltf.json["nodes"] =
            (1..length).map(|next| json!({ "children": vec![next; children] })).chain([json!({ "mesh": 0 })]).collect()
    })
}

#[test]
fn a_bad_model_is_refused_with_its_name_and_the_cause() {
    let whole = square(|_| ());
    let corners: String = (0..30_000).map(|_| " 1").collect();
    let packed = json!({ "buffer": 0, "byteLength": 16, "mode": "ATTRIBUTES", "byteStride": 256, "count": 90_000_000 });
    let cases: Vec<(&str, Vec<u8>, &str)> = vec![
        ("empty.obj", Vec::new(), "empty"),
        ("page.glb", b"\n<!DOCTYPE html><html>".into(), "web page"),
        ("pointer.glb", b"version https://git-lfs.github.com/spec/v1\n".into(), "git lfs pull"),
        ("model.fbx", b"Kaydara FBX Binary".into(), "export it as glTF"),
        ("pasted.obj", "v 0 0 0\nv\u{a0}1 0 0\n".into(), "line 2: this has a no-break space"),
        ("cut.glb", whole[..whole.len() - 20].into(), "cut off"),
        ("cut.gltf", Gltf::square().text(None)[..200].into(), "cut off"),
        ("cut.ply", ply(90_000_000, 90_000_000), "cut off"),
        ("cut.stl", [&[0; 80][..], &90_000_000u32.to_le_bytes(), &[0; 50]].concat(), "cut off"),
        ("huge.ply", ply(4_000_000_000, 1), "limit"),
        (
            "huge.glb",
            square(|gltf| gltf.json["accessors"][2]["count"] = 4_000_000_000u64.into()),
            "stored triangles is over the limit",
        ),
        ("lying.glb", square(|gltf| gltf.json["accessors"][0]["count"] = 90_000_000.into()), "do not fit"),
        (
            "hollow.glb",
            square(|gltf| {
                gltf.json["accessors"][0] = json!({ "componentType": 5126, "type": "VEC3", "count": 90_000_000 })
            }),
            "limit",
        ),
        (
            "packed.glb",
            square(|gltf| gltf.json["bufferViews"][0]["extensions"]["EXT_meshopt_compression"] = packed),
            "decompressed geometry is over the limit",
        ),
        (
            "draco.glb",
            square(|gltf| {
                gltf.json["accessors"][0]["count"] = 99_000_000.into();
                gltf.primitive()["extensions"]["KHR_draco_mesh_compression"] =
                    json!({ "bufferView": 0, "attributes": { "POSITION": 0, "NORMAL": 1 } });
            }),
            "decompressed geometry is over the limit",
        ),
        (
            "index.glb",
            square(|gltf| gltf.primitive()["indices"] = gltf.stored(&[0, 1, 9], 5121, "SCALAR", 3).into()),
            "out of range",
        ),
        ("index.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n".into(), "line 4"),
        ("word.obj", b"v 0 0 0\nv 1 zero 0\n".into(), "line 2"),
        ("polygon.obj", format!("v 0 0 0\nf{corners}\n").into(), "corners in one polygon is over the limit"),
        (
            "cycle.glb",
            square(|gltf| gltf.json["nodes"] = json!([{ "children": [1] }, { "mesh": 0, "children": [0] }])),
            "cycle",
        ),
        ("deep.glb", chain(50_000, 1), "nested nodes is over the limit"),
        ("doubling.glb", chain(80, 2), "instances is over the limit"),
        (
            "extension.glb",
            square(|gltf| gltf.json["extensionsRequired"] = json!(["EXT_mesh_unknown"])),
            "EXT_mesh_unknown",
        ),
        ("network.gltf", Gltf::square().text(Some("https://example.invalid/a.bin")).into(), "network"),
        ("device.gltf", Gltf::square().text(Some(DEVICE)).into(), "regular file"),
    ];
    let lab = Lab::new();
    for (name, bytes, cause) in cases {
        lab.write(name, bytes);
        capped(&lab, &format!("inspect {name}")).ends(1, &[name, cause]);
    }
    std::fs::File::create(lab.path("vast.stl")).unwrap().set_len(5 << 30).unwrap();
    capped(&lab, "inspect vast.stl").ends(1, &["bytes in one file is over the limit"]);
    let cause = if cfg!(windows) { "cannot read it" } else { "not a regular file" };
    capped(&lab, &format!("inspect {DEVICE}")).ends(1, &[cause]);
}

#[test]
fn a_request_past_a_limit_is_refused_before_any_work() {
    let lab = Lab::new();
    let mut huge =
        png::Encoder::new(std::fs::File::create(lab.path("huge.png")).unwrap(), 60_000, 60_000).write_header().unwrap();
    huge.write_chunk(png::chunk::IDAT, &[0; 64]).unwrap();
    drop(huge);
    capped(&lab, "inspect cube --albedo huge.png").ends(1, &["huge.png", "pixels in one texture is over the limit"]);
    capped(&lab, "inspect sphere:segments=99999999").ends(2, &["limit of 4096"]);
    let values = (1..100).map(|value| value.to_string()).collect::<Vec<_>>().join(",");
    for line in [
        "render --size 99999x99999 -o a.png",
        "render --frames 99999999 -o a.png",
        "render -e surface:segments=99999 -o a.png",
        "render -e parallax:steps=99999999 -o a.png",
        "bench -e burn:iterations=2000000000",
        "bench --samples 99999999999",
        &format!("bench -e phong --sweep power={values} --sweep uv-rotate={values}"),
    ] {
        capped(&lab, line).ends(2, &["limit"]);
    }
}

#[test]
fn the_sound_part_of_a_damaged_model_is_drawn_with_a_warning() {
    let lab = Lab::new();
    lab.write("nan.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv nan 0 0\nf 1 2 3\nf 1 2 4\n");
    lab.write(
        "flat.glb",
        square(|gltf| {
            (gltf.json["nodes"], gltf.json["scenes"][0]["nodes"]) =
                (json!([{ "mesh": 0 }, { "mesh": 0, "scale": [0, 0, 0] }]), json!([0, 1]))
        }),
    );
    let header = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty\u{a0}float y\nproperty float z\n\
                  element face 1\nproperty list uchar int vertex_indices\nend_header\n";
    lab.write("long.ply", format!("{header}0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n3 2 1 0\n"));
    for (model, warning) in [("nan.obj", "NaN"), ("flat.glb", "zero scale"), ("long.ply", "more data")] {
        lab.run(&format!("render {model} -e normals --size 32x32 -o a.png")).ends(0, &["warning", model, warning]);
        assert!(lab.open("a.png").pixels().filter(|pixel| pixel[2] == 255).count() > 100);
    }
}

#[test]
fn one_bad_model_stops_no_other_and_an_earlier_file_stays() {
    let lab = Lab::new();
    lab.write("bad.glb", "<html>");
    lab.write("bad.png", "earlier");
    lab.run("render bad.glb cube --size 16x16 -o {model}.png").ends(1, &["bad.glb"]);
    assert_eq!((lab.read("bad.png").as_str(), lab.open("cube.png").width()), ("earlier", 16));
    lab.run("render cube --eye 1,2,3 --target 1,2,3 -o bad.png").ends(2, &["eye is on its target"]);
    lab.run("render cube --albedo cube.png -o ./cube.png").ends(2, &["also an input"]);
    assert_eq!(lab.read("bad.png"), "earlier");
}

#[test]
fn names_from_a_file_put_no_control_sequence_on_the_terminal() {
    let lab = Lab::new();
    lab.write("a.mtl", "newmtl \x1b[2J\u{9b}x\nmap_Kd \x1b]0;title\x07.png\n");
    lab.write("a.obj", "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl \x1b[2J\u{9b}x\nf 1 2 3\n");
    for line in ["inspect a.obj", "inspect a.obj --json", "render a.obj --size 8x8 -o a.png"] {
        let ran = lab.ok(line);
        let all = format!("{}{}", ran.text(), ran.stderr);
        assert!(all.contains("title") && !all.contains(['\x1b', '\x07', '\u{9b}']), "{all:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let lab = Lab::new();
    lab.run("render cube --size 16x16 -o /dev/full").ends(1, &["disk is full"]);
    let full = std::fs::File::create("/dev/full").unwrap();
    Ran::from(lab.command("effects").stdout(full).output().unwrap()).ends(1, &["disk is full"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let lab = Lab::new();
    for line in [
        "effects --json",
        "render cube --size 16x16 -o -",
        "bench -e flat --size 16x16 --samples 1 --export-json -",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            lab.command(line).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().code(),
            Some(0),
            "{line}"
        );
    }
}
