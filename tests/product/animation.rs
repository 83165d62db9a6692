//! A posed model must look like a still one that was built in that pose.

use serde_json::{Value, json};

use crate::support::gltf::{CORNERS, Gltf};
use crate::support::{Lab, oracle, share_differing};

const CAMERA: &str = "--eye 3,2,9 --target 0,0,0 --ortho 8 --size 64x64 --msaa 1";
const TILTED: [f32; 3] = [0.6, 0.0, 0.8];

fn square() -> Gltf {
    Gltf::square().changed(|gltf| {
        gltf.attribute("NORMAL", &[TILTED; 4]);
        gltf.attribute("TANGENT", &[[0.8, 0.0, -0.6, 1.0]; 4]);
    })
}

fn scalars(gltf: &mut Gltf, numbers: &[f32]) -> usize {
    gltf.stored(bytemuck::cast_slice(numbers), 5126, "SCALAR", numbers.len())
}

/// With keys at 0 and 2 seconds.
fn animate(gltf: &mut Gltf, node: usize, path: &str, interpolation: &str, output: usize) {
    let sampler = json!({ "input": scalars(gltf, &[0.0, 2.0]), "output": output, "interpolation": interpolation });
    let channel = json!({ "sampler": 0, "target": { "node": node, "path": path } });
    gltf.push("animations", json!({ "name": "move", "samplers": [sampler], "channels": [channel] }));
}

/// Its right edge follows node 2, and its left edge node 1, as far as `left` says.
fn skinned(left: f32) -> Gltf {
    square().changed(|gltf| {
        gltf.json["nodes"] = json!([{ "mesh": 0, "skin": 0 }, { "children": [2] }, {}]);
        gltf.json["scenes"][0]["nodes"] = json!([0, 1]);
        gltf.json["skins"] = json!([{ "joints": [1, 2] }]);
        gltf.primitive()["attributes"]["JOINTS_0"] = gltf.stored(&[0, 1, 0, 0].repeat(4), 5121, "VEC4", 4).into();
        gltf.attribute("WEIGHTS_0", &[left, 0.0, 0.0, left].map(|own| [own, 1.0 - own, 0.0, 0.0]));
    })
}

#[track_caller]
fn assert_poses_as(lab: &Lab, moving: &Gltf, time: f64, still: &Gltf, effects: &[&str]) {
    lab.write("moving.glb", moving.glb());
    lab.write("still.glb", still.glb());
    oracle::write_textures(lab);
    let flags = format!("{CAMERA} {}", oracle::TEXTURES);
    for effect in effects {
        let wanted = lab.render(&format!("still.glb {flags} -e {effect}"));
        let found = lab.render(&format!("moving.glb --animation move --time {time} {flags} -e {effect}"));
        assert!(wanted.pixels().filter(|pixel| **pixel != wanted[(0, 0)]).count() > 50, "{effect} draws nothing");
        assert!(
            share_differing(&wanted, &found, 2) < 0.002,
            "{effect} at {time}: {}",
            share_differing(&wanted, &found, 2)
        );
    }
}

fn placed(node: Value) -> Gltf {
    square().changed(|gltf| {
        gltf.json["nodes"][0] = node;
        gltf.json["nodes"][0]["mesh"] = 0.into();
    })
}

#[test]
fn a_node_moves_by_each_interpolation_and_loops() {
    let lab = Lab::new();
    let (rest, end) = ([0.0; 3], [2.0, 0.0, 0.0]);
    // A quarter of the way, Hermite's weights are 5/32 for the end, and 9/64 of the span for the first slope.
    let cases = [
        ("STEP", &[rest, end][..], 1.9, [0.0; 3]),
        ("LINEAR", &[rest, end], 0.5, [0.5, 0.0, 0.0]),
        ("LINEAR", &[rest, end], 5.5, [1.5, 0.0, 0.0]),
        ("CUBICSPLINE", &[rest, rest, [0.0, 4.0, 0.0], rest, end, rest], 0.5, [0.3125, 1.125, 0.0]),
    ];
    for (interpolation, values, time, translation) in cases {
        let moving = square().changed(|gltf| {
            let output = gltf.floats(values);
            animate(gltf, 0, "translation", interpolation, output);
        });
        assert_poses_as(&lab, &moving, time, &placed(json!({ "translation": translation })), &["normals"]);
    }
    // The far sign of a turn of 120 degrees still goes the short way, and at an even speed.
    let moving = square().changed(|gltf| {
        let output = gltf.floats(&[[0.0, 0.0, 0.0, 1.0], [0.0, 0.0, -0.75f32.sqrt(), -0.5]]);
        animate(gltf, 0, "rotation", "LINEAR", output);
    });
    let (sin, cos) = 15f64.to_radians().sin_cos();
    assert_poses_as(&lab, &moving, 0.5, &placed(json!({ "rotation": [0, 0, sin, cos] })), &["normals"]);
}

fn scaled_to(scale: [f32; 3]) -> Gltf {
    skinned(0.0).changed(|gltf| {
        let output = gltf.floats(&[scale; 2]);
        animate(gltf, 1, "scale", "LINEAR", output);
    })
}

#[test]
fn normals_and_tangents_follow_a_stretched_or_a_mirrored_joint() {
    for lab in Lab::both() {
        for scale in [[3.0, 1.0, 0.5], [-2.0, 1.0, 1.0]] {
            let effects = [
                "normals",
                "normals:mapped=true",
                "skin:show=normals",
                "skin:positions=dual-quaternion:normals=inverse",
            ];
            assert_poses_as(&lab, &scaled_to(scale), 1.0, &placed(json!({ "scale": scale })), &effects);
        }
    }
}

#[test]
fn each_way_to_skin_a_normal_gives_its_formula() {
    let lab = Lab::new();
    lab.write("a.glb", scaled_to([3.0, 1.0, 1.0]).glb());
    for (way, x) in [("rest", 0.6), ("matrix", 1.8), ("inverse", 0.2), ("cofactor", 0.2)] {
        let image = lab.render(&format!("a.glb --animation 0 {CAMERA} -e skin:show=normals:normals={way}"));
        let wanted = glam::DVec3::new(x, 0.0, 0.8).normalize();
        assert!(oracle::as_normal(&image[(32, 32)]).distance(wanted) < 0.015, "{way}");
    }
}

#[test]
fn dual_quaternions_keep_the_width_that_linear_blending_loses() {
    let lab = Lab::new();
    let width = |effect: &str| {
        let image = lab.render(&format!("arm --animation flex --time 3 -e {effect} --eye 0,0,9 --target 0,0,0 --ortho 1 --size 101x100 --background transparent"));
        (0..100).filter(|&y| image[(50, y)][3] > 127).count() as f64 / 100.0
    };
    // Halfway through a twist of 160 degrees.
    assert!((width("skin") - 0.5 * 80f64.to_radians().cos()).abs() < 0.025, "{}", width("skin"));
    assert!((width("skin:positions=dual-quaternion") - 0.5).abs() < 0.025);
}

/// The first morph target lifts the top edge, and the skin then moves the right one.
fn morphed_and_skinned() -> (Gltf, Gltf) {
    let moving = skinned(0.5).changed(|gltf| {
        let lift = gltf.floats(&CORNERS.map(|[_, y, _]| [0.0, y + 1.0, 0.0]));
        let turn = gltf.floats(&[[-2.4, 0.0, 0.0]; 4]);
        gltf.primitive()["targets"] = json!([{ "POSITION": lift }, { "NORMAL": turn }]);
        gltf.json["nodes"][2]["translation"] = json!([2, 0, 0]);
        let output = scalars(gltf, &[0.0, 0.0, 1.0, 1.0]);
        animate(gltf, 0, "weights", "LINEAR", output);
    });
    let still = square().changed(|gltf| {
        gltf.attribute("POSITION", &[[0.0, -1.0, 0.0], [3.0, -1.0, 0.0], [3.0, 2.0, 0.0], [0.0, 2.0, 0.0]]);
        gltf.attribute("NORMAL", &[[-0.6, 0.0, 0.8]; 4]);
    });
    (moving, still)
}

#[test]
fn morph_targets_come_before_the_skin_and_the_camera_frames_all_of_it() {
    let (lab, (moving, still)) = (Lab::new(), morphed_and_skinned());
    assert_poses_as(&lab, &moving, 1.0, &still, &["normals", "skin:show=normals", "deferred"]);
    let facts = lab.ok("inspect moving.glb --animation 0 --json").json();
    assert_eq!(facts["animations"], json!([{ "name": "move", "seconds": 2.0 }]));
    assert!((facts["bounds"]["max"][1].as_f64().unwrap() - 3.0).abs() < 1e-4, "{facts}");
}

#[test]
fn a_mesh_with_no_normals_gets_the_flat_ones_of_its_morph_target() {
    let lifts = [0.0, 1.5, 0.0, 0.0];
    let moving = Gltf::square().changed(|gltf| {
        gltf.primitive()["targets"] = json!([{ "POSITION": gltf.floats(&lifts.map(|z| [0.0, 0.0, z])) }]);
        let output = scalars(gltf, &[1.0, 1.0]);
        animate(gltf, 0, "weights", "STEP", output);
    });
    let corners = [0, 1, 2, 3].map(|corner| [CORNERS[corner][0], CORNERS[corner][1], lifts[corner]]);
    let still = Gltf::square().changed(|gltf| gltf.attribute("POSITION", &corners));
    assert_poses_as(&Lab::new(), &moving, 0.0, &still, &["normals"]);
}

#[test]
fn a_users_shader_gets_the_joints_in_each_usual_form() {
    let (lab, (moving, still)) = (Lab::new(), morphed_and_skinned());
    let glsl = |head: &str, joint: &str| {
        let skin = ["x", "y"]
            .map(|lane| format!("inWeights.{lane} * {}", joint.replace('#', &format!("int(inJoints.{lane})"))))
            .join(" + ");
        format!("#version 450\n#ifdef VERTEX\nlayout(location = 0) in vec3 inPos; layout(location = 5) in vec4 inWeights; {head}
            layout(set = 0, binding = 0) uniform C {{ mat4 mvp; }};
            void main() {{ gl_Position = mvp * ({skin}) * vec4(inPos, 1); }}\n#else\nlayout(location = 0) out vec4 o; void main() {{ o = vec4(1); }}\n#endif")
    };
    let forms = [
        ("ivec4", "uniform B { mat4 finalBonesMatrices[9]; };", "finalBonesMatrices[#]"),
        ("vec4", "readonly buffer B { mat4 jointMatrices[]; };", "jointMatrices[#]"),
        ("uvec4", "layout(row_major) readonly buffer B { mat4 bones[4]; };", "bones[#]"),
        ("uvec4", "readonly buffer B { mat3x4 bones[]; };", "mat4(transpose(bones[#]))"),
        ("uvec4", "uniform B { mat4 bones[1]; };", "bones[#]"),
    ];
    for (index, (ty, block, joint)) in forms.into_iter().enumerate() {
        lab.write(
            &format!("{index}.glsl"),
            glsl(&format!("layout(location = 4) in {ty} inJoints; layout(set = 1, binding = 0) {block}"), joint),
        );
    }
    let hlsl = "float4x4 mvp; StructuredBuffer<float4x4> bones;
        float4 vs(float3 p : POSITION, uint4 j : BLENDINDICES, float4 w : BLENDWEIGHT) : SV_Position {
            return mul(mul(float4(p, 1), w.x * bones[j.x] + w.y * bones[j.y]), mvp); }
        float4 ps() : SV_Target { return 1; }";
    lab.write("a.hlsl", hlsl);
    assert_poses_as(&lab, &moving, 1.0, &still, &["0.glsl", "1.glsl", "2.glsl", "3.glsl", "a.hlsl"]);
    lab.run("render moving.glb -e 4.glsl -o a.png").ends(1, &["room for 1 joints", "has 2"]);
}

#[test]
fn an_attribute_is_not_bound_to_what_its_name_contradicts() {
    let lab = Lab::new();
    let inputs = "layout(location = 0) in vec3 p; layout(location = 1) in vec3 instancePos; layout(location = 2) in vec2 smoothNormal;";
    lab.write("a.vert", format!("#version 450\n{inputs} void main() {{ gl_Position = vec4(p + instancePos, smoothNormal.x + gl_VertexIndex); }}"));
    lab.write("a.frag", "#version 450\nlayout(location = 0) out vec4 o; void main() { o = vec4(1); }");
    let ran = lab.run("effects a.frag").ends(0, &["no attribute 'instancePos'", "no attribute 'smoothNormal'"]);
    assert!(ran.text().contains("the mesh's positions"), "{}", ran.text());
}

#[test]
fn posing_is_a_timed_pass_that_a_model_at_rest_lacks() {
    let lab = Lab::new();
    let passes = |flags: &str, said: &[&str]| {
        let ran =
            lab.run(&format!("bench arm {flags} --size 16x16 --samples 1 --warmup 0 --export-json -")).ends(0, said);
        let all = ran.json()["cases"][0]["passes"].take();
        all.as_array().unwrap().iter().map(|pass| pass["name"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(passes("-e phong", &["--animation 0 plays 'flex'"]), ["shade"]);
    assert_eq!(passes("-e toon:outline=2 --animation 0 --overlap", &[]), ["pose", "shade", "outline"]);
    assert_eq!(passes("-e phong --animation 0", &[]), ["pose", "shade"]);
    assert_eq!(passes("-e skin --animation 0", &[]), ["shade"]);
}

#[test]
fn frames_record_one_loop_even_through_a_mirroring() {
    let lab = Lab::new();
    let moving = skinned(0.0).changed(|gltf| {
        let output = gltf.floats(&[[1.0; 3], [-5.0, 1.0, 1.0]]);
        animate(gltf, 1, "scale", "LINEAR", output);
    });
    lab.write("a.glb", moving.glb());
    lab.ok(&format!("render a.glb --animation 0 {CAMERA} --frames 2 -o {{frame}}.png"));
    let later = lab.render(&format!("a.glb --animation 0 {CAMERA} --time 1"));
    assert!(later != lab.open("000.png") && later == lab.open("001.png"));
}

#[test]
fn a_bad_skin_or_animation_gets_a_message() {
    let lab = Lab::new();
    let run = |change: &dyn Fn(&mut Gltf)| {
        lab.write("a.glb", scaled_to([2.0; 3]).changed(change).glb());
        lab.run("render a.glb --animation move --size 16x16 -e phong -e skin -o {effect}.png")
    };
    run(&|gltf| gltf.json["skins"][0]["joints"] = json!([1])).ends(1, &["a.glb", "joint 1 is out of range"]);
    run(&|gltf| gltf.attribute("WEIGHTS_0", &[[0.0; 4]; 4])).ends(0, &["4 vertices have weights that sum to zero"]);
    run(&|gltf| gltf.attribute("WEIGHTS_0", &[[f32::NAN; 4]; 4])).ends(0, &["sum to zero"]);
    run(&|gltf| gltf.json["animations"][0]["channels"][0]["target"]["node"] = 9.into())
        .ends(1, &["channel 0", "node 9"]);
    run(&|gltf| gltf.json["animations"][0]["samplers"][0]["interpolation"] = "CUBICSPLINE".into())
        .ends(1, &["6 numbers for 2 keys"]);
    run(&|gltf| gltf.json["animations"][0]["samplers"][0]["input"] = scalars(gltf, &[2.0, 1.0]).into())
        .ends(1, &["out of order"]);
    run(&|gltf| gltf.json["animations"][0]["name"] = "moves".into()).ends(2, &["no animation 'move'", "moves"]);
    lab.run("render cube --animation 0 -o a.png").ends(2, &["no animation"]);
}
