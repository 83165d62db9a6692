//! A user's sampler gets a texture as its file stores it.

use crate::support::{Lab, assert_near};

const PLANE: &str = "plane --orbit 0,0 --ortho 1 --size 8x8";

/// `shape` is the width, height, depth, layers and faces.
fn ktx2(format: u32, shape: [u32; 5], levels: &[&[u8]]) -> Vec<u8> {
    let mut file = b"\xabKTX 20\xbb\r\n\x1a\n".to_vec();
    let words = [[format, 1].as_slice(), &shape, &[levels.len() as u32, 0], &[0; 8]].concat();
    file.extend(bytemuck::cast_slice(&words));
    let mut offset = 80 + 24 * levels.len() as u64;
    for length in levels.iter().map(|level| level.len() as u64) {
        file.extend(bytemuck::bytes_of(&[offset, length, length]));
        offset += length;
    }
    [file, levels.concat()].concat()
}

/// With Direct3D 10's header. `shape` is the width, height, depth, layers and levels.
fn dds(format: u32, [width, height, depth, layers, levels]: [u32; 5], is_cube: bool, data: &[u8]) -> Vec<u8> {
    let mut words = [0u32; 37];
    words[..8].copy_from_slice(&[
        0x2053_4444,
        124,
        0x2_1007 | u32::from(depth > 1) << 23,
        height,
        width,
        0,
        depth,
        levels,
    ]);
    words[19..22].copy_from_slice(&[32, 4, u32::from_le_bytes(*b"DX10")]);
    words[27] = 0x1000;
    words[32..].copy_from_slice(&[format, if depth > 1 { 4 } else { 3 }, u32::from(is_cube) << 2, layers, 0]);
    [bytemuck::cast_slice(&words), data].concat()
}

/// What `read` gives from a sampler `t` of this type.
fn sampled(lab: &Lab, ty: &str, read: &str, file: &[u8]) -> Vec<f32> {
    lab.write("t.img", file);
    lab.write("a.frag", format!("#version 450\nlayout(binding = 0) uniform {ty} t; layout(location = 0) out vec4 o; void main() {{ o = vec4({read}); }}"));
    lab.ok(&format!("render {PLANE} -e a.frag:t=t.img:formats=rgba32f --dump o=o.npy"));
    lab.read_npy("o.npy").1[4 * 36..][..4].to_vec()
}

#[test]
fn floats_signs_levels_layers_faces_and_slices_arrive_as_they_are() {
    let floats: Vec<u8> = (0..24).flat_map(|index| (index as f32 - 2.5).to_le_bytes()).collect();
    let some = |count: usize| &floats[..4 * count];
    let (level_1, plain) = ("textureLod(t, vec2(0.5), 1.0)", "texture(t, vec2(0.5))");
    let cases: Vec<(&str, &str, Vec<u8>, f32)> = vec![
        ("sampler2D", plain, dds(41, [1, 1, 1, 1, 1], false, some(1)), -2.5),
        ("sampler2D", level_1, ktx2(100, [2, 2, 0, 0, 1], &[some(4), &9f32.to_le_bytes()]), 9.0),
        ("sampler2D", plain, ktx2(10, [1, 1, 0, 0, 1], &[&[0x81]]), -1.0),
        ("sampler2D", plain, ktx2(37, [1, 1, 0, 0, 1], &[&[128; 4]]), 0.502),
        ("sampler2D", plain, dds(29, [1, 1, 1, 1, 1], false, &[128; 4]), 0.216),
        ("usampler2D", "texelFetch(t, ivec2(0), 0)", dds(42, [1, 1, 1, 1, 1], false, &70000u32.to_le_bytes()), 70000.0),
        ("sampler2DArray", "textureLod(t, vec3(0.5, 0.5, 1), 1.0)", dds(41, [2, 2, 1, 2, 2], false, some(10)), 6.5),
        ("sampler2DArray", "texture(t, vec3(0.5, 0.5, 2))", ktx2(100, [1, 1, 0, 3, 1], &[some(3)]), -0.5),
        ("sampler3D", "texelFetch(t, ivec3(1, 0, 1), 0)", dds(41, [2, 2, 2, 1, 2], false, some(9)), 2.5),
        ("sampler3D", "texelFetch(t, ivec3(0), 1)", dds(41, [2, 2, 2, 1, 2], false, some(9)), 5.5),
        ("sampler3D", "texelFetch(t, ivec3(0, 0, 2), 0)", ktx2(100, [1, 1, 3, 0, 1], &[some(3)]), -0.5),
        ("samplerCube", "texture(t, vec3(0, -1, 0))", ktx2(100, [1, 1, 0, 0, 6], &[some(6)]), 0.5),
        ("samplerCubeArray", "texture(t, vec4(0, 0, 1, 1))", dds(41, [1, 1, 1, 2, 1], true, some(12)), 7.5),
        ("sampler2DArrayShadow", "texture(t, vec4(0.5, 0.5, 3, 0.499))", dds(40, [1, 1, 1, 4, 1], false, some(4)), 1.0),
        ("sampler2DArrayShadow", "texture(t, vec4(0.5, 0.5, 3, 0.501))", dds(40, [1, 1, 1, 4, 1], false, some(4)), 0.0),
    ];
    for lab in Lab::both() {
        for (ty, read, file, expected) in &cases {
            let found = sampled(&lab, ty, read, file)[0];
            assert!((found - expected).abs() < 0.003, "{ty} {read}: {found}, not {expected}");
        }
    }
}

#[test]
fn an_engines_files_show_what_they_hold() {
    let lab = Lab::new().with_engine();
    assert_near(&lab.render(&format!("{PLANE} -e readpos.frag:gPosition=pos16f.dds --no-srgb"))[(4, 4)], [128, 51, 13]);
    let stripes = lab.render("plane --orbit 0,0 --ortho 2 --size 8x8 -e layers.frag:splat=rgby.dds");
    let mut colors: Vec<[u8; 4]> = (0..8).map(|x| stripes[(x, 4)].0).collect();
    colors.dedup();
    assert_eq!(colors, [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255, 255, 0, 255]]);
}

#[test]
fn a_file_that_is_cut_off_or_holds_the_wrong_numbers_is_refused() {
    let lab = Lab::new().with_engine();
    for (file, words) in [
        (dds(41, [2, 2, 1, 4, 1], false, &[0; 20]), "cut off"),
        (ktx2(100, [2, 2, 0, 4, 1], &[&[0; 20]]), "does not hold the images"),
        (ktx2(100, [2, 2, u32::MAX, u32::MAX, 1], &[&[0; 20]]), "over the limit"),
        (dds(42, [1, 1, 1, 2, 1], false, &[0; 8]), "holds integers"),
    ] {
        lab.write("t.img", file);
        lab.run(&format!("render {PLANE} -e layers.frag:splat=t.img -o a.png")).ends(1, &["t.img", words]);
    }
}

#[test]
fn an_array_of_no_length_is_filled_and_its_elements_take_files() {
    for lab in Lab::both() {
        for (name, texel) in [("red", [255, 0, 0, 255]), ("blue", [0, 0, 255, 255])] {
            lab.write(&format!("{name}.ktx2"), ktx2(37, [1, 1, 0, 0, 1], &[&texel]));
        }
        let shader = "#version 450\n#extension GL_EXT_nonuniform_qualifier : require
            layout(binding = 0) uniform sampler2D maps[]; layout(push_constant) uniform P { uint index; }; layout(location = 0) out vec4 o;
            void main() { o = texture(maps[INDEX], vec2(0.5)); }";
        lab.write("a.frag", shader.replace("INDEX", "nonuniformEXT(index + uint(gl_FragCoord.x))"));
        lab.write("b.frag", shader.replace("INDEX", "index"));
        lab.write("v.toml", "maps = ['red.ktx2', 'blue.ktx2']\nindex = 1");
        assert_near(&lab.render(&format!("{PLANE} -e a.frag:maps=red.ktx2:index=5000"))[(4, 4)], [255, 0, 0]);
        assert_near(&lab.render(&format!("{PLANE} -e b.frag --values v.toml"))[(4, 4)], [0, 0, 255]);
    }
}
