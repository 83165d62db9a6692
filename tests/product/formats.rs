//! One shape in every format and every way of saving it, and the textures that go with OBJ.

use glam::{DVec3, dvec3};
use image::DynamicImage;

use crate::support::gltf::Gltf;
use crate::support::oracle::{albedo, height, map_normal, texture, write_textures};
use crate::support::{Lab, assert_near, share_differing};

const SQUARE: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n";
const UNLIT: &str = "-e phong:ambient=1:diffuse=0:specular=0 --eye 0,0,5 --ortho 2 --size 64x64";

/// An L-shaped prism. Its ends are concave, and a fan from their first corner would leave them.
fn prism() -> (Vec<DVec3>, Vec<Vec<usize>>) {
    let outline = [(2.0, 0.0), (2.0, 0.5), (0.5, 0.5), (0.5, 2.0), (0.0, 2.0), (0.0, 0.0)];
    let points = [1.5, 0.0].iter().flat_map(|&z| outline.map(|(x, y)| dvec3(x, y, z))).collect();
    let walls = (0..6).map(|i| vec![i, i + 6, (i + 1) % 6 + 6, (i + 1) % 6]);
    (points, walls.chain([(0..6).collect(), (6..12).rev().collect()]).collect())
}

fn triangles() -> Vec<[f32; 3]> {
    let (points, mut faces) = prism();
    faces[6].rotate_left(2);
    faces[7].rotate_left(3);
    let corners = faces.iter().flat_map(|face| (1..face.len() - 1).flat_map(|i| [face[0], face[i], face[i + 1]]));
    corners.map(|corner| points[corner].as_vec3().into()).collect()
}

fn words(values: impl IntoIterator<Item = impl ToString>) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(" ")
}

fn obj(place: fn(DVec3) -> DVec3, index: fn(usize) -> String) -> String {
    let (points, faces) = prism();
    let points = points.iter().map(|&point| format!("v {}\n", words(place(point).to_array())));
    let faces = faces.iter().map(|face| format!("f {}\n", words(face.iter().map(|&corner| index(corner)))));
    "# café\n".to_owned() + &points.chain(faces).collect::<String>()
}

fn stl() -> String {
    let facet = |corners: &[[f32; 3]]| {
        format!(
            "facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n",
            corners.iter().map(|&corner| format!("vertex {}\n", words(corner))).collect::<String>()
        )
    };
    triangles()
        .chunks(30)
        .map(|solid| format!("solid café\n{}endsolid\n", solid.chunks(3).map(facet).collect::<String>()))
        .collect()
}

fn binary_stl() -> Vec<u8> {
    let facets =
        triangles().chunks(3).flat_map(|corners| [&[0; 12], bytemuck::cast_slice(corners), &[0; 2]].concat()).collect();
    [format!("{:80}", "solid part").into_bytes(), 20u32.to_le_bytes().to_vec(), facets].concat()
}

fn ply(format: &str, scalar: &str, number: fn(f64) -> Vec<u8>, integer: fn(usize) -> Vec<u8>, end: &[u8]) -> Vec<u8> {
    let (points, faces) = prism();
    let properties = ["x", "y", "z"].map(|axis| format!("property {scalar} {axis}\n")).concat();
    let header = format!(
        "ply\nformat {format} 1.0\ncomment café\nelement vertex 12\n{properties}element face 8\nproperty list ushort ushort vertex_indices\nend_header\n"
    );
    let points = points.iter().map(|point| point.to_array().map(number).concat());
    let faces = faces.iter().map(|face| [face.len()].iter().chain(face).flat_map(|&value| integer(value)).collect());
    header.bytes().chain(points.chain(faces).flat_map(|line| [&line, end].concat())).collect()
}

#[test]
fn one_shape_gives_one_image_however_it_was_saved() {
    let from_one = |corner: usize| (corner + 1).to_string();
    let plain = obj(|point| point, from_one);
    let gltf = Gltf::empty().changed(|gltf| gltf.attribute("POSITION", &triangles()));
    let text_ply = ply("ascii", "float", |value| format!("{value} ").into(), |value| format!("{value} ").into(), b"\n");
    let mut files: Vec<(String, Vec<u8>)> = [
        ("first.glb", gltf.glb()),
        ("binary.stl", binary_stl()),
        (
            "little.ply",
            ply(
                "binary_little_endian",
                "double",
                |value| value.to_le_bytes().into(),
                |value| (value as u16).to_le_bytes().into(),
                b"",
            ),
        ),
        (
            "big.ply",
            ply(
                "binary_big_endian",
                "int16",
                |value| ((100.0 * value) as i16).to_be_bytes().into(),
                |value| (value as u16).to_be_bytes().into(),
                b"",
            ),
        ),
        ("negative.obj", obj(|point| point, |corner| (corner as i32 - 12).to_string()).into()),
        ("continued.obj", obj(|point| point, |corner| format!("\\\n {}", corner + 1)).into()),
        ("microns.obj", obj(|point| point * 1e-7, from_one).into()),
        ("kilometres.obj", obj(|point| point * 1e7, from_one).into()),
        ("survey.obj", obj(|point| point * 0.1 + dvec3(512_345.678, 5_412_345.678, 312.0), from_one).into()),
        ("some-normals.obj", plain.replace("f 1 2 3 4 5 6", "vn 0 0 1\nf 1//1 2//1 3//1 4//1 5//1 6//1").into()),
    ]
    .map(|(name, bytes)| (name.to_owned(), bytes))
    .into();
    for (extension, text) in
        [("obj", plain), ("stl", stl()), ("ply", String::from_utf8(text_ply).unwrap()), ("gltf", gltf.text(None))]
    {
        let mut ways: Vec<(&str, Vec<u8>)> = vec![
            ("plain", text.clone().into()),
            ("bom", format!("\u{feff}{text}").into()),
            ("utf16", format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
            ("latin", text.chars().map(|letter| letter as u8).collect()),
            ("crlf", text.replace('\n', "\r\n").into()),
            ("cr", text.replace('\n', "\r").into()),
            ("tabs", text.replace(' ', "\t").into()),
        ];
        if extension != "gltf" {
            ways.extend([("upper", text.to_uppercase().into()), ("commas", text.replace(".5", ",5").into())]);
        }
        files.extend(
            ways.into_iter().map(|(way, bytes)| (format!("{way}-{extension}.{}", extension.to_uppercase()), bytes)),
        );
    }
    let lab = Lab::new();
    files.iter().for_each(|(name, bytes)| lab.write(name, bytes));
    let names: Vec<&String> = files.iter().map(|(name, _)| name).collect();
    let images = lab.render_models("-e normals --size 96x96 --msaa 1", &names);
    assert!(images[0].pixels().filter(|pixel| pixel[2] == 255).count() > 500);
    images.iter().zip(names).for_each(|(image, name)| assert!(share_differing(image, &images[0], 1) < 0.001, "{name}"));
}

#[test]
fn smoothing_groups_decide_what_is_round_and_z_up_stands_a_model_up() {
    let lab = Lab::new();
    let roof = |groups: [&str; 2]| {
        format!("v 0 -1 1\nv 0 1 1\nv -1 0 0\nv 1 0 0\ns {}\nf 1 2 3\ns {}\nf 2 1 4\n", groups[0], groups[1])
    };
    for (groups, red) in [(["1", "1"], 129), (["1", "2"], 218)] {
        lab.write("roof.obj", roof(groups));
        assert!(lab.render("roof.obj -e normals --orbit 0,0 --ortho 2 --size 100x100")[(50, 50)][0].abs_diff(red) <= 2);
    }
    assert_near(&lab.render("plane -e normals --up z --size 32x32")[(16, 16)], [128, 255, 128]);
}

#[test]
fn a_texture_is_found_and_read_in_every_form() {
    let lab = Lab::new();
    let image = DynamicImage::from(texture(|uv| albedo(uv).extend(1.0))).to_rgb8();
    std::fs::create_dir(lab.path("maps")).unwrap();
    for file in ["maps/Old Wall.png", "a.jpg", "a.tga", "a.bmp", "a.webp"] {
        image.save(lab.path(file)).unwrap();
    }
    DynamicImage::from(image.clone()).to_rgb16().save(lab.path("deep.png")).unwrap();
    image::imageops::resize(&image, 301, 97, image::imageops::Triangle).save(lab.path("odd.png")).unwrap();
    let maps = [
        "maps/Old Wall.png",
        r"MAPS\old wall.PNG",
        r"C:\Users\me\maps\Old Wall.png",
        "-bm 1 -clamp off -s 1 1 1 a.tga",
        "a.jpg",
        "a.bmp",
        "a.webp",
        "deep.png",
        "odd.png",
    ];
    let mut files: Vec<String> = Vec::new();
    for (index, map) in maps.iter().enumerate() {
        lab.write(&format!("my library {index}.mtl"), format!("newmtl old wall\r\nKd 1 1 1\r\nmap_Kd {map}\r\n"));
        files.push(format!("{index}.obj"));
        lab.write(
            &files[index],
            format!("mtllib my library {index}.mtl\n{SQUARE}usemtl old wall\nf 1/1 2/2 3/3 4/4\n"),
        );
    }
    let header = "ply\nformat ascii 1.0\ncomment TextureFile a.bmp\nelement vertex 4\n".to_owned()
        + &["x", "y", "z", "s", "t"].map(|name| format!("property float {name}\n")).concat();
    lab.write("uvs.ply", header + "element face 1\nproperty list uchar int vertex_index\nend_header\n-1 -1 0 0 0\n1 -1 0 1 0\n1 1 0 1 1\n-1 1 0 0 1\n4 0 1 2 3\n");
    files.push("uvs.ply".to_owned());
    for (drawn, file) in lab.render_models(UNLIT, &files).iter().zip(&files) {
        let expected = image::RgbaImage::from_fn(64, 64, |x, y| {
            let color = albedo((glam::dvec2(x.into(), y.into()) + 0.5) / 64.0).extend(1.0) * 255.0;
            image::Rgba(color.to_array().map(|value| value.round() as u8))
        });
        assert!(share_differing(drawn, &expected, 4) < 0.01, "{file}");
    }
}

#[test]
fn names_in_a_code_page_find_their_materials_and_files() {
    use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
    let lab = Lab::new();
    // The two materials' names have the same length, and no letter of ASCII.
    for (code_page, [used, other]) in
        [(WINDOWS_1252, ["é", "è"]), (WINDOWS_1251, ["дуб", "сыр"]), (SHIFT_JIS, ["表", "能"]), (GBK, ["木头", "石头"])]
    {
        image::RgbImage::from_pixel(1, 1, image::Rgb([51, 102, 204])).save(lab.path(&format!("{used}.png"))).unwrap();
        let library =
            format!("newmtl {other}\nKd 1 0 0\nnewmtl {used}\nKd 1 1 1\nmap_Kd {used}.png\nnewmtl {other}{other}\n");
        lab.write(&format!("{used}.mtl"), code_page.encode(&library).0);
        let model = format!("mtllib {used}.mtl\n# {used}\n{SQUARE}usemtl {used}\nf 1/1 2/2 3/3 4/4\n");
        lab.write("a.obj", code_page.encode(&model).0);
        assert_near(&lab.render(&format!("a.obj {UNLIT}"))[(32, 32)], [51, 102, 204]);
        let shader = format!("void mainImage(out vec4 c, vec2 p) {{ // {used}\nc = vec4(0.2, 0.4, 0.8, 1); }}");
        lab.write("a.glsl", code_page.encode(&shader).0);
        assert_near(&lab.render("-e a.glsl --size 4x4")[(0, 0)], [51, 102, 204]);
    }
}

#[test]
fn grey_and_palette_images_and_vertex_colours_keep_their_colours() {
    let lab = Lab::new();
    image::GrayImage::from_pixel(1, 1, image::Luma([90])).save(lab.path("grey.png")).unwrap();
    let mut encoder = png::Encoder::new(std::fs::File::create(lab.path("palette.png")).unwrap(), 1, 1);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(&[0, 0, 0, 51, 102, 204]);
    encoder.write_header().unwrap().write_image_data(&[1]).unwrap();
    lab.write("colors.obj", "v -1 -1 0 .2 .4 .8\nv 1 -1 0 .2 .4 .8\nv 0 1 0 .2 .4 .8\nf 3 2 1\n");
    let properties = ["float x", "float y", "float z", "uchar red", "uchar green", "uchar blue"]
        .map(|name| format!("property {name}\n"))
        .concat();
    let body = "-1 -1 0 51 102 204\n1 -1 0 51 102 204\n0 1 0 51 102 204\n3 2 1 0\n";
    lab.write("colors.ply", format!("ply\nformat ascii 1.0\nelement vertex 3\n{properties}element face 1\nproperty list uchar int vertex_indices\nend_header\n{body}"));
    assert_near(&lab.render(&format!("plane --albedo grey.png {UNLIT}"))[(32, 32)], [90; 3]);
    // The two files face away, so this also shows that they draw on both sides.
    for model in ["plane --albedo palette.png", "colors.obj", "colors.ply"] {
        assert_near(&lab.render(&format!("{model} {UNLIT}"))[(32, 32)], [51, 102, 204]);
    }
}

#[test]
fn a_missing_library_or_texture_is_a_warning_and_points_alone_are_named() {
    let lab = Lab::new();
    lab.write("a.mtl", "newmtl a\nmap_Kd gone.png\nnewmtl b\nmap_Kd broken.png\n");
    lab.write("broken.png", "not an image");
    for (library, material, named) in
        [("gone.mtl", "a", "gone.mtl"), ("a.mtl", "a", "gone.png"), ("a.mtl", "b", "broken.png")]
    {
        lab.write("model.obj", format!("mtllib {library}\n{SQUARE}usemtl {material}\nf 1/1 2/2 3/3 4/4\n"));
        lab.run(&format!("render model.obj {UNLIT} -o a.png")).ends(0, &["warning", named]);
        assert_near(&lab.open("a.png")[(32, 32)], [255; 3]);
    }
    lab.write("wire.obj", format!("{SQUARE}l 1 2 3\n"));
    lab.run("render wire.obj -o a.png").ends(1, &["wire.obj", "points or lines"]);
}

#[test]
fn inspect_counts_and_diagnoses_without_a_gpu() {
    let mut lab = Lab::new();
    lab.driver = "/nonexistent.json".into();
    let warnings = |line: &str| lab.ok(&format!("inspect {line} --json")).json()["warnings"].to_string();
    lab.write("prism.obj", obj(|point| point, |corner| (corner + 1).to_string()));
    let facts = lab.ok("inspect prism.obj --json").json();
    assert_eq!(
        (&facts["triangles"], &facts["bounds"]),
        (&20.into(), &serde_json::json!({ "min": [0.0, 0.0, 0.0], "max": [2.0, 2.0, 1.5] }))
    );
    for (normal, finding) in [
        ("0 0 0", "zero or NaN"),
        ("nan 0 1", "zero or NaN"),
        ("0 0 3", "unit length"),
        ("0 0 -1", "against their winding"),
        ("0 0 1", "degenerate UVs"),
    ] {
        lab.write("a.obj", format!("{SQUARE}vn {normal}\nf 1/1/1 2/1/1 3/1/1\n"));
        assert!(warnings("a.obj").contains(finding), "{normal}: {}", warnings("a.obj"));
    }
    assert!(warnings("prism.obj").contains("no UVs") && warnings("cube --scale -1,1,1").contains("mirrored"));

    write_textures(&lab);
    // The true normals of `height`, which the shared test map's are not.
    let slope = |uv: glam::DVec2, axis: glam::DVec2| 0.1 * (height(uv + 1e-4 * axis) - height(uv)) / 1e-4;
    for (green, up, expected) in [(1.0, true, "[]"), (-1.0, true, "--flip-green"), (1.0, false, "--invert-height")] {
        let normal =
            |uv| dvec3(-slope(uv, glam::DVec2::X), green * slope(uv, glam::DVec2::Y), map_normal(uv).z).normalize();
        texture(|uv| (normal(uv) * 0.5 + 0.5).extend(if up { height(uv) } else { 1.0 - height(uv) }))
            .save(lab.path("map.png"))
            .unwrap();
        assert!(warnings("plane --normal-map map.png").contains(expected));
        assert_eq!(warnings(&format!("plane --normal-map map.png {}", expected.replace("[]", ""))), "[]");
    }
}
