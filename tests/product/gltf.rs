//! glTF's many ways to say one thing, and its materials.

use bytemuck::cast_slice;
use serde_json::{Value, json};

use crate::support::gltf::{CORNERS, Gltf, UVS, data_uri};
use crate::support::oracle::{Setup, Shape, albedo, map_normal, texture, write_textures};
use crate::support::{Lab, assert_near, share_differing};

const UNLIT: &str = "-e phong:ambient=1:diffuse=0:specular=0";
const FRONT: &str = "--eye 0,0,5 --target 0,0,0 --ortho 4 --size 64x64 --msaa 1 --background 0,0,0";

fn textured() -> Gltf {
    Gltf::square().changed(|gltf| {
        gltf.json["images"] = json!([{ "uri": "albedo.png" }, { "uri": "normal.png" }]);
        gltf.json["textures"] = json!([{ "source": 0 }, { "source": 1 }]);
        gltf.material(json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }));
    })
}

fn albedo_use(gltf: &mut Gltf) -> &mut Value {
    &mut gltf.json["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]
}

fn draco(gltf: &mut Gltf) {
    use draco_core::{
        DataType, EncoderBuffer, EncoderOptions, FaceIndex, GeometryAttributeType as Kind, Mesh, MeshEncoder,
        PointAttribute, PointIndex,
    };
    let mut mesh = Mesh::new();
    for (kind, components, values) in
        [(Kind::Position, 3, CORNERS.as_flattened()), (Kind::TexCoord, 2, UVS.as_flattened())]
    {
        let mut attribute = PointAttribute::new();
        attribute.init(kind, components, DataType::Float32, false, 4);
        attribute.buffer_mut().write(0, cast_slice(values));
        mesh.add_attribute(attribute);
    }
    mesh.set_num_faces(2);
    mesh.set_face(FaceIndex(0), [0, 1, 2].map(PointIndex));
    mesh.set_face(FaceIndex(1), [0, 2, 3].map(PointIndex));
    let (mut encoder, mut out) = (MeshEncoder::new(), EncoderBuffer::new());
    encoder.set_mesh(mesh);
    encoder.encode(&EncoderOptions::new(), &mut out).unwrap();
    gltf.primitive()["extensions"]["KHR_draco_mesh_compression"] =
        json!({ "bufferView": gltf.view(out.data()), "attributes": { "POSITION": 0, "TEXCOORD_0": 1 } });
    gltf.json["accessors"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|accessor| drop(accessor.as_object_mut().unwrap().remove("bufferView")));
    gltf.json["extensionsRequired"] = json!(["KHR_draco_mesh_compression"]);
}

fn meshopt(gltf: &mut Gltf) {
    let positions = (0, meshopt::encode_vertex_buffer(&CORNERS).unwrap(), "ATTRIBUTES", 12, 4);
    for (view, bytes, mode, stride, count) in
        [positions, (2, meshopt::encode_index_buffer(&[0, 1, 2, 0, 2, 3], 4).unwrap(), "TRIANGLES", 2, 6)]
    {
        let packed = json!({ "buffer": 0, "byteOffset": gltf.bytes.len(), "byteLength": bytes.len(), "mode": mode, "byteStride": stride, "count": count });
        gltf.view(&bytes);
        gltf.json["bufferViews"][view] =
            json!({ "buffer": 1, "byteLength": stride * count, "extensions": { "EXT_meshopt_compression": packed } });
    }
    gltf.json["accessors"][2]["componentType"] = 5123.into();
    gltf.json["extensionsRequired"] = json!(["EXT_meshopt_compression"]);
}

type Way = (&'static str, fn(&mut Gltf));

const WAYS: [Way; 16] = [
    ("draco", draco),
    ("meshopt", meshopt),
    ("strip", |gltf| {
        (gltf.primitive()["mode"], gltf.primitive()["indices"]) =
            (5.into(), gltf.stored(&[0, 1, 3, 2], 5121, "SCALAR", 4).into())
    }),
    ("fan", |gltf| {
        *gltf.primitive() = json!({ "mode": 6, "material": 0, "attributes": { "POSITION": 0, "TEXCOORD_0": 1 } })
    }),
    ("interleaved", |gltf| {
        let view =
            gltf.view(cast_slice(&(0..4).flat_map(|i| [&CORNERS[i][..], &UVS[i]].concat()).collect::<Vec<f32>>()));
        gltf.json["bufferViews"][view]["byteStride"] = 20.into();
        (gltf.json["accessors"][0]["bufferView"], gltf.json["accessors"][1]["bufferView"]) = (view.into(), view.into());
        gltf.json["accessors"][1]["byteOffset"] = 12.into();
    }),
    ("sparse", |gltf| {
        let (indices, values) = (gltf.view(&[0, 1, 2]), gltf.view(cast_slice(&UVS[..3])));
        let sparse = json!({ "count": 3, "indices": { "bufferView": indices, "componentType": 5121 }, "values": { "bufferView": values } });
        gltf.json["accessors"][1] = json!({ "componentType": 5126, "type": "VEC2", "count": 4, "sparse": sparse });
    }),
    ("quantised", |gltf| {
        let positions =
            gltf.stored(cast_slice(&CORNERS.map(|corner| corner.map(|value| 100 * value as i16))), 5122, "VEC3", 4);
        let uvs = gltf.stored(UVS.map(|uv| uv.map(|value| 255 * value as u8)).as_flattened(), 5121, "VEC2", 4);
        gltf.json["accessors"][uvs]["normalized"] = true.into();
        gltf.primitive()["attributes"] = json!({ "POSITION": positions, "TEXCOORD_0": uvs });
        gltf.json["nodes"][0]["scale"] = json!([0.01, 0.01, 0.01]);
        gltf.json["extensionsRequired"] = json!(["KHR_mesh_quantization"]);
    }),
    ("nested", |gltf| {
        let quarter = 0.5f64.sqrt();
        gltf.json["nodes"] = json!([
            { "children": [1], "translation": [3, 0, 0], "rotation": [0, 0, quarter, quarter], "scale": [2, 2, 2] },
            { "mesh": 0, "matrix": [0, -0.5, 0, 0, 0.5, 0, 0, 0, 0, 0, 0.5, 0, 0, 1.5, 0, 1] },
        ]);
    }),
    ("mirrored", |gltf| {
        gltf.attribute("POSITION", &CORNERS.map(|[x, y, z]| [-x, y, z]));
        gltf.primitive()["indices"] = gltf.stored(&[0, 2, 1, 0, 3, 2], 5121, "SCALAR", 6).into();
        gltf.json["nodes"][0]["scale"] = json!([-1, 1, 1]);
    }),
    ("default-scene", |gltf| {
        gltf.push("nodes", json!({ "mesh": 0, "scale": [2, 2, 2] }));
        (gltf.json["scenes"], gltf.json["scene"]) = (json!([{ "nodes": [1] }, { "nodes": [0] }]), 1.into());
    }),
    ("morphed", |gltf| {
        gltf.attribute("POSITION", &CORNERS.map(|corner| corner.map(|value| 0.5 * value)));
        (gltf.primitive()["targets"], gltf.json["meshes"][0]["weights"]) = (json!([{ "POSITION": 0 }]), json!([0.5]));
    }),
    ("skinned", |gltf| {
        gltf.primitive()["attributes"]["JOINTS_0"] = gltf.stored(&[0; 16], 5121, "VEC4", 4).into();
        gltf.attribute("WEIGHTS_0", &[[1.0, 0.0, 0.0, 0.0]; 4]);
        let unbind = gltf.floats(&[glam::Mat4::from_translation(glam::Vec3::NEG_Y).to_cols_array()]);
        gltf.json["skins"] = json!([{ "joints": [1], "inverseBindMatrices": unbind }]);
        gltf.json["nodes"] = json!([{ "mesh": 0, "skin": 0, "translation": [9, 9, 9] }, { "translation": [0, 1, 0] }]);
        gltf.json["scenes"][0]["nodes"] = json!([0, 1]);
    }),
    ("instanced", |gltf| {
        let (translations, scales) = (gltf.floats(&[[99.0, 0.0, 0.0], [0.0; 3]]), gltf.floats(&[[1.0; 3], [0.5; 3]]));
        gltf.json["nodes"][0] = json!({ "mesh": 0, "scale": [2, 2, 2], "extensions": { "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": translations, "SCALE": scales } } } });
    }),
    ("second-uvs", |gltf| {
        gltf.attribute("TEXCOORD_0", &[[0.5; 2]; 4]);
        (gltf.primitive()["attributes"]["TEXCOORD_1"], albedo_use(gltf)["texCoord"]) = (1.into(), 1.into());
    }),
    ("transformed", |gltf| {
        gltf.attribute("TEXCOORD_0", &UVS.map(|[u, v]| [-v / 2.0, u - 0.25]));
        albedo_use(gltf)["extensions"]["KHR_texture_transform"] =
            json!({ "scale": [2, 1], "rotation": std::f64::consts::FRAC_PI_2, "offset": [0.25, 0] });
    }),
    ("webp", |gltf| {
        let mut webp = std::io::Cursor::new(Vec::new());
        texture(|uv| albedo(uv).extend(1.0)).write_to(&mut webp, image::ImageFormat::WebP).unwrap();
        gltf.json["images"] = json!([{ "uri": data_uri(b"unused") }, { "bufferView": gltf.view(webp.get_ref()), "mimeType": "image/webp" }]);
        gltf.json["textures"][0] = json!({ "extensions": { "EXT_texture_webp": { "source": 1 } } });
    }),
];

#[test]
fn every_way_to_store_a_square_gives_the_same_image() {
    let lab = Lab::new();
    write_textures(&lab);
    let mut files = vec!["external.gltf".to_owned(), "embedded.gltf".to_owned()];
    lab.write("my däta.bin", textured().bytes);
    lab.write(&files[0], textured().text(Some("my%20d%C3%A4ta.bin")));
    lab.write(&files[1], textured().text(None));
    for (name, way) in WAYS {
        files.push(format!("{name}.glb"));
        lab.write(&files[files.len() - 1], textured().changed(way).glb());
    }
    let expected = lab.render(&format!("plane --albedo albedo.png {FRONT}"));
    for (image, file) in lab.render_models(FRONT, &files).iter().zip(&files) {
        assert_eq!(share_differing(image, &expected, 2), 0.0, "{file}");
    }
}

#[test]
fn colours_alpha_modes_and_sides_are_as_the_material_says() {
    let half = |mode: &str, cutoff: f64| json!({ "alphaMode": mode, "alphaCutoff": cutoff, "pbrMetallicRoughness": { "baseColorFactor": [1, 0.5, 0, 0.5] } });
    let with = |material: Value| Gltf::square().changed(|gltf| gltf.material(material));
    let turned = |gltf: &mut Gltf| gltf.json["nodes"][0]["rotation"] = json!([0, 1, 0, 0]);
    // Linear 0.5 is 188 in sRGB, and 0.25 is 137.
    let cases = [
        (with(half("OPAQUE", 0.9)), [255, 188, 0]),
        (with(half("MASK", 0.4)), [255, 188, 0]),
        (with(half("MASK", 0.6)), [0, 0, 0]),
        (with(half("BLEND", 0.9)), [188, 137, 0]),
        (with(half("OPAQUE", 0.5)).changed(|gltf| gltf.attribute("COLOR_0", &[[0.25, 1.0, 1.0]; 4])), [137, 188, 0]),
        (with(json!({})).changed(turned), [0, 0, 0]),
        (with(json!({ "doubleSided": true })).changed(turned), [255, 255, 255]),
    ];
    for lab in Lab::both() {
        let files: Vec<String> = (0..cases.len()).map(|index| format!("{index}.glb")).collect();
        cases.iter().zip(&files).for_each(|((gltf, _), file)| lab.write(file, gltf.glb()));
        for (image, (_, expected)) in lab.render_models(&format!("{FRONT} {UNLIT}"), &files).iter().zip(&cases) {
            assert_near(&image[(32, 32)], *expected);
        }
    }
}

#[test]
fn samplers_wrap_as_they_say() {
    let lab = Lab::new();
    image::GrayImage::from_fn(4, 1, |x, _| image::Luma([60 * x as u8])).save(lab.path("albedo.png")).unwrap();
    for (wrap, expected) in [(10497, 60), (33648, 120), (33071, 180)] {
        let gltf = textured().changed(|gltf| {
            gltf.attribute("TEXCOORD_0", &[[1.27, 0.5]; 4]);
            (gltf.json["samplers"], gltf.json["textures"][0]["sampler"]) =
                (json!([{ "wrapS": wrap, "magFilter": 9728 }]), 0.into());
        });
        lab.write("a.glb", gltf.glb());
        assert_near(&lab.render(&format!("a.glb {FRONT} {UNLIT}"))[(32, 32)], [expected; 3]);
    }
}

#[test]
fn a_normal_map_takes_its_scale_and_the_supplied_tangents() {
    let (lab, setup) = (Lab::new(), Setup { shape: Shape::Plane, ..Setup::PLAIN });
    write_textures(&lab);
    for (tangent, axes) in [
        (None, glam::DMat2::IDENTITY),
        (Some([0.0, 1.0, 0.0, -1.0]), glam::DMat2::from_cols_array(&[0.0, 1.0, 1.0, 0.0])),
    ] {
        let gltf = textured().changed(|gltf| {
            gltf.json["materials"][0]["normalTexture"] = json!({ "index": 1, "scale": 0.5 });
            gltf.attribute("NORMAL", &[[0.0, 0.0, 1.0]; 4]);
            tangent.into_iter().for_each(|tangent| gltf.attribute("TANGENT", &[tangent; 4]));
        });
        lab.write("a.glb", gltf.glb());
        let image = lab.render(&format!("{} -e normals:mapped=true", setup.flags().replace("plane", "a.glb")));
        let expected = |n: glam::DVec3| (axes * n.truncate() * 0.5).extend(n.z).normalize() * 0.5 + 0.5;
        assert!(setup.agreement(&image, |hits| expected(map_normal(hits[0].uv))) > 0.99);
    }
}

#[test]
fn hundreds_of_textured_materials_stay_within_the_descriptor_limits() {
    let mut gltf = Gltf::square();
    let primitive = gltf.primitive().clone();
    ["nodes", "meshes", "materials", "textures", "images"].into_iter().for_each(|list| gltf.json[list] = json!([]));
    let color = |index: u32| [(index % 20 * 12) as u8, (index / 20 * 12) as u8, 90];
    for index in 0..400 {
        let mut png = std::io::Cursor::new(Vec::new());
        image::RgbImage::from_pixel(1, 1, image::Rgb(color(index)))
            .write_to(&mut png, image::ImageFormat::Png)
            .unwrap();
        gltf.push("images", json!({ "uri": data_uri(png.get_ref()) }));
        gltf.push("textures", json!({ "source": index }));
        gltf.push("materials", json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": index } } }));
        gltf.push("meshes", json!({ "primitives": [primitive] }));
        gltf.json["meshes"][index as usize]["primitives"][0]["material"] = index.into();
        gltf.push("nodes", json!({ "mesh": index, "translation": [2 * (index % 20), 40 - 2 * (index / 20), 0] }));
    }
    gltf.json["scenes"][0]["nodes"] = (0..400).collect();
    for lab in Lab::both() {
        lab.write("many.glb", gltf.glb());
        let image = lab.render(&format!("many.glb --orbit 0,0 --ortho 40 --size 20x20 --msaa 1 {UNLIT}"));
        image.pixels().zip(0..).for_each(|(pixel, index)| assert_near(pixel, color(index)));
    }
}

#[test]
fn ten_thousand_instances_are_one_draw_call() {
    let (lab, mut gltf) = (Lab::new(), Gltf::square());
    gltf.json["nodes"] = (0..10_000)
        .map(|index| json!({ "mesh": 0, "translation": [3 * (index % 100), 3 * (index / 100), 0] }))
        .collect();
    gltf.json["scenes"][0]["nodes"] = (0..10_000).collect();
    lab.write("many.glb", gltf.glb());
    let explained = lab.ok("explain phong --model many.glb --size 64x64 --json").json();
    let draws: Vec<&Value> = explained["commands"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|found| found["command"].as_str().unwrap().starts_with("vkCmdDraw"))
        .collect();
    assert_eq!((draws.len(), &draws[0]["detail"]), (1, &json!("6 indices, 10000 instances")));
    assert_eq!(lab.ok("inspect many.glb --json").json()["triangles"], 20_000);
}
