//! Compute shaders and storage buffers, against the same sums on the CPU.

use serde_json::Value;

use crate::support::{Lab, assert_near, share_differing};

/// Each makes `data[i]` into `2 data[i] + i`.
pub const DOUBLERS: [(&str, &str); 4] = [
    (
        "a.comp",
        "#version 450\nlayout(local_size_x = 8) in;\nlayout(binding = 0) buffer Numbers { float data[]; };\n\
         uniform Counts { uint count; };\nvoid main() {\n    uint i = gl_GlobalInvocationID.x;\n\
         if (i < count) data[i] = 2.0 * data[i] + float(i);\n}",
    ),
    (
        "a.hlsl",
        "RWStructuredBuffer<float> data;\n[numthreads(1, 1, 1)] float twice(float x) { return 2 * x; }\n\
         [numthreads(8, 1, 1)] void main(uint3 i : SV_DispatchThreadID) { data[i.x] = twice(data[i.x]) + i.x; }",
    ),
    (
        "a.slang",
        "RWStructuredBuffer<float> data;\n[shader(\"compute\")] [numthreads(8, 1, 1)]\n\
         void run(uint3 i : SV_DispatchThreadID) { data[i.x] = 2 * data[i.x] + i.x; }",
    ),
    (
        "a.wgsl",
        "@group(0) @binding(0) var<storage, read_write> data: array<f32>;\n@compute @workgroup_size(8)\n\
         fn run(@builtin(global_invocation_id) i: vec3u) { data[i.x] = 2 * data[i.x] + f32(i.x); }",
    ),
];

pub const HISTOGRAM: &str = "#version 450
#extension GL_KHR_shader_subgroup_arithmetic : require
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Values { uint values[]; };
layout(binding = 1) buffer Sums { uint bins[16]; uint total; } sums;
shared uint own[16];
void main() {
    uint at = gl_LocalInvocationIndex, value = values[gl_GlobalInvocationID.x];
    if (at < 16) own[at] = 0;
    barrier();
    atomicAdd(own[value], 1);
    barrier();
    if (at < 16) atomicAdd(sums.bins[at], own[at]);
    uint sum = subgroupAdd(value);
    if (subgroupElect()) atomicAdd(sums.total, sum);
}";

fn dumped(lab: &Lab, flags: &str, name: &str) -> Vec<u32> {
    lab.ok(&format!("render {flags} --dump {name}=out.bin"));
    std::fs::read(lab.path("out.bin")).unwrap().as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect()
}

fn npy(kind: &str, data: impl Iterator<Item = u8>) -> Vec<u8> {
    let header = format!("{:<117}\n", format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': (24,), }}"));
    b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(data).collect()
}

#[test]
fn every_language_computes_what_the_cpu_does_frame_after_frame() {
    let first = || (0..24).map(|index| 0.25 * index as f32 - 1.0);
    let after = |frames: usize| -> Vec<u32> {
        first().zip(0..).map(|(x, i)| (0..frames).fold(x, |x, _| 2.0 * x + i as f32).to_bits()).collect()
    };
    for lab in Lab::both() {
        lab.write("in.bin", Vec::from_iter(first().flat_map(f32::to_le_bytes)));
        lab.write("in.npy", npy("<f8", first().map(f64::from).flat_map(f64::to_le_bytes)));
        for (name, text) in DOUBLERS {
            lab.write(name, text);
            assert_eq!(dumped(&lab, &format!("-e {name}:data=in.bin"), "data"), after(1), "{name}");
        }
        assert_eq!(dumped(&lab, "-e a.comp:Numbers=in.npy --frames 3", "Numbers"), after(3));
        let one_group = dumped(&lab, "-e a.comp:data=in.bin:groups=1,1,1", "data");
        assert_eq!(one_group, [&after(1)[..8], &after(0)[8..]].concat());
        assert_eq!(dumped(&lab, "-e a.comp:elements=40", "data").len(), 40);
    }
}

#[test]
fn each_pass_counts_its_own_buffer() {
    let lab = Lab::new();
    let mut declaration = "format = 1\nadapt = true\nsummary = \"Two buffers.\"\n".to_owned();
    for (name, length) in [("few", 8), ("many", 24)] {
        declaration += &format!("[[pass]]\nname = \"{name}\"\ncompute = \"{name}.comp\"\n");
        lab.write(
            &format!("fx/{name}.comp"),
            DOUBLERS[0].1.replace("Numbers", &name.to_uppercase()).replace("data", name),
        );
        lab.write(&format!("{name}.bin"), vec![0; 4 * length]);
    }
    lab.write("fx/effect.toml", declaration);
    let expected = Vec::from_iter((0..24).map(|index| (index as f32).to_bits()));
    assert_eq!(dumped(&lab, "-e ./fx:few=few.bin:many=many.bin", "many"), expected);
}

#[test]
fn shared_memory_atomics_and_subgroups_count_what_the_cpu_does() {
    let mut random = fastrand::Rng::with_seed(3);
    let values: Vec<u32> = (0..1024).map(|_| random.u32(0..16)).collect();
    let mut expected: Vec<u32> =
        (0..16).map(|bin| values.iter().filter(|&&value| value == bin).count() as u32).collect();
    expected.push(values.iter().sum());
    for lab in Lab::both() {
        lab.write("h.comp", HISTOGRAM);
        lab.write("values.bin", Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes())));
        assert_eq!(dumped(&lab, "-e h.comp:values=values.bin", "sums"), expected);
    }
}

#[test]
fn an_image_is_read_and_saved_as_it_is() {
    let input = image::RgbaImage::from_fn(20, 12, |x, y| image::Rgba([12 * x as u8, 20 * y as u8, 77, 255]));
    let shaders = [
        (
            "i.comp",
            "#version 450\nlayout(local_size_x = 8, local_size_y = 8) in;\nlayout(rgba8) uniform readonly image2D from;
          layout(rgba16f) uniform writeonly image2D to;
          void main() { ivec2 p = ivec2(gl_GlobalInvocationID); imageStore(to, p, imageLoad(from, p).grba); }",
        ),
        (
            "i.slang",
            "RWTexture2D<float4> from; RWTexture2D<float4> to; [shader(\"compute\")] [numthreads(8, 8, 1)]
          void main(uint3 p : SV_DispatchThreadID) { to[p.xy] = from[p.xy].grba; }",
        ),
    ];
    for lab in Lab::both() {
        input.save(lab.path("in.png")).unwrap();
        for (name, text) in shaders {
            lab.write(name, text);
            let drawn = lab.render(&format!("-e {name}:from=in.png --size 20x12"));
            assert!(drawn.pixels().zip(input.pixels()).all(|(a, b)| a.0 == [b[1], b[0], 77, 255]), "{name}");
        }
    }
}

#[test]
fn every_command_takes_one() {
    let lab = Lab::new();
    lab.write("a.comp", DOUBLERS[0].1);
    let results = lab.ok("bench -e a.comp:elements=4096 --samples 3 --warmup 1 --export-json -").json();
    let case = &results["cases"][0];
    let expected = 4096e9 / case["gpu_ns"]["median"].as_f64().unwrap();
    assert!((case["invocations_per_second"].as_f64().unwrap() / expected - 1.0).abs() < 0.001, "{case}");

    let profile = lab.ok("profile -e a.comp:elements=4096 --max-time 3 --json").json();
    let stage = &profile["cases"][0]["stages"][0];
    assert_eq!([&stage["stage"], &stage["invocations"]], [&Value::from("compute"), &4096.into()]);
    assert!(stage["lines"].as_array().unwrap().iter().any(|line| line["line"] == 7), "{stage}");

    let explained = lab.ok("explain height-normals:by=compute --size 20x12");
    let commands = explained.text().split_once("vkCmdDispatch").unwrap().1;
    let barrier = commands.split_once("'normals': GENERAL -> GENERAL").unwrap().1.split_once("why:").unwrap().0;
    assert!(barrier.contains("srcAccessMask: SHADER_READ | SHADER_WRITE"), "{commands}");
}

#[test]
fn an_index_out_of_range_crashes_nothing() {
    let start = "#version 450\nlayout(local_size_x = 8) in;\nbuffer B { uint data[]; };\nshared uint common_[8];\n\
                 layout(r32ui) uniform uimage2D image;\nvoid main() { uint far = 40000000u * (data[0] + gl_GlobalInvocationID.x + 1u);";
    for lab in Lab::both() {
        for body in [
            "data[far] = data[far + 1];",
            "atomicAdd(data[far], 1);",
            "common_[far] = 1; barrier(); data[1] = common_[far + 1];",
            "uint own[5]; own[far] = 1; data[1] = own[far + 1];",
            "imageStore(image, ivec2(far), imageLoad(image, -ivec2(far))); imageAtomicAdd(image, ivec2(far), 1);",
        ] {
            lab.write("a.comp", format!("{start} {body} }}"));
            lab.ok("render -e a.comp:elements=64 --size 8x8 -o a.png");
        }
    }
}

#[test]
fn bad_data_and_what_the_device_lacks_are_refused_by_name() {
    let [lab, swiftshader] = Lab::both();
    lab.write("a.comp", DOUBLERS[0].1);
    lab.write("odd.bin", [0; 7]);
    lab.write("cut.npy", b"\x93NUMPY\x01\x00\x76");
    lab.run("render -e a.comp:data=odd.bin -o a.png").ends(1, &["odd.bin", "7 bytes", "4 for each element"]);
    lab.run("render -e a.comp:data=cut.npy -o a.png").ends(1, &["cut.npy", "numpy.save"]);
    lab.run("render -e a.comp --dump other=a.bin").ends(2, &["other", "Numbers"]);
    lab.run("render -e a.comp:groups=99999999,1,1 -o a.png").ends(2, &["limit", ":groups="]);
    swiftshader.write("a.comp", DOUBLERS[0].1.replace("float(i)", "float(sqrt(double(i)))"));
    swiftshader.run("render -e a.comp -o a.png").ends(1, &["a.comp", "Float64", "SwiftShader"]);
}

#[test]
fn a_fragment_shader_reads_buffers_volumes_arrays_and_shadows() {
    for lab in Lab::both() {
        lab.copy_fixtures("inputs/shaders");
        lab.write("levels.bin", Vec::from_iter([1.0f32; 4].iter().flat_map(|level| level.to_le_bytes())));
        let plane = "plane --orbit 0,0 --ortho 1 --size 16x16 --msaa 1";
        assert_near(lab.render(&format!("{plane} -e structured.hlsl:levels=levels.bin")).get_pixel(8, 8), [255; 3]);
        let lanes = lab.render(&format!("{plane} -e wave.hlsl"));
        assert_ne!(lanes.get_pixel(8, 8), lanes.get_pixel(9, 8));
        image::RgbImage::from_pixel(4, 4, image::Rgb([255, 0, 255])).save(lab.path("t.png")).unwrap();
        for (kind, read, expected) in [
            ("sampler3D", "texture(t, vec3(0.5))", [255, 0, 255]),
            ("sampler2DArray", "texture(t, vec3(0.5, 0.5, 0))", [255, 0, 255]),
            ("sampler2DShadow", "vec4(texture(t, vec3(0.5)))", [255; 3]),
            ("usampler2D", "vec4(texture(t, vec2(0.5))) / 510.0", [128, 0, 128]),
        ] {
            lab.write("a.frag", format!("#version 330\nuniform {kind} t; out vec4 c; void main() {{ c = {read}; }}"));
            assert_near(lab.render(&format!("{plane} -e a.frag:t=t.png")).get_pixel(8, 8), expected);
        }
    }
}

#[test]
fn all_three_ways_make_the_normals_of_a_ramp() {
    for lab in Lab::both() {
        image::GrayImage::from_fn(64, 64, |x, y| image::Luma([(3 * x + (63 - y)) as u8]))
            .save(lab.path("h.png"))
            .unwrap();
        let specs =
            ["fragment", "compute", "shared-memory"].map(|by| format!("height-normals:by={by}:show=normals:bump=1"));
        let drawn = lab.render_each("plane --height-map h.png --size 64x64", &specs);
        // The height rises by 3 and 1 levels a pixel, over a tile of 64 pixels.
        let normal = glam::Vec3::new(-3.0 * 64.0 / 255.0, -64.0 / 255.0, 1.0).normalize();
        assert_near(drawn[0].get_pixel(30, 30), normal.to_array().map(|part| (127.5 * (part + 1.0)).round() as u8));
        assert!(drawn.iter().all(|other| share_differing(other, &drawn[0], 1) == 0.0));
        let odd_size = lab.render_each("--size 37x21", &specs);
        assert!(odd_size.iter().all(|other| share_differing(other, &odd_size[0], 1) == 0.0));
    }
}

#[test]
fn one_long_workgroup_is_not_taken_for_overhead() {
    let lab = Lab::new();
    let work = "float x = data[i]; for (int turn = 0; turn < 20000; turn++) x = sin(x); data[i] = x;";
    lab.write("a.comp", DOUBLERS[0].1.replace("if (i < count)", work));
    let profile = lab.ok("profile -e a.comp:elements=8 --max-time 6");
    assert!(
        profile.text().contains("compute: ") && profile.text().contains("Bound by arithmetic"),
        "{}",
        profile.text()
    );
}

#[test]
fn halves_are_computed_in_16_bits() {
    let lab = Lab::new();
    lab.write(
        "a.comp",
        "#version 450\n#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require\nlayout(local_size_x = 2) in;
         buffer B { float16_t data[]; };\nvoid main() { data[gl_GlobalInvocationID.x] += 1.0hf; }",
    );
    lab.write(
        "a.wgsl",
        "enable f16;\n".to_owned()
            + &DOUBLERS[3].1.replace("2 * data[i.x] + f32(i.x)", "data[i.x] + 1").replace("f32", "f16"),
    );
    let halves = |numbers: [f32; 2]| numbers.map(|number| half::f16::from_f32(number).to_le_bytes()).concat();
    lab.write("in.bin", halves([0.5, 4096.0]));
    for name in ["a.comp", "a.wgsl"] {
        lab.ok(&format!("render -e {name}:data=in.bin --dump data=out.bin"));
        // From 4096 on, a half counts in fours.
        assert_eq!(std::fs::read(lab.path("out.bin")).unwrap(), halves([1.5, 4096.0]), "{name}");
    }
}
