//! Physically based shading, G-buffer normals, derivative frames, triplanar mapping and detail, against their formulas.

use std::f64::consts::PI;

use glam::{DVec3, DVec4, dvec3};
use serde_json::json;

use crate::support::gltf::{Gltf, data_uri};
use crate::support::oracle::{Hit, SIDE, Setup, Shape, TEXTURES, albedo, map_normal, texture, write_textures};
use crate::support::{Lab, assert_near, share_differing};

/// glTF 2.0, appendix B, as it is written there.
fn gltf_brdf(base: DVec3, metallic: f64, roughness: f64, Hit { n, l, v, .. }: Hit) -> DVec3 {
    let (h, a2) = ((l + v).normalize(), roughness.powi(4));
    let d = a2 / (PI * (n.dot(h).powi(2) * (a2 - 1.0) + 1.0).powi(2));
    let masking = |cosine: f64| 1.0 / (cosine.abs() + (a2 + (1.0 - a2) * cosine * cosine).sqrt());
    let (specular, schlick) = (d * masking(n.dot(l)) * masking(n.dot(v)), (1.0 - v.dot(h).abs()).powi(5));
    let dielectric = (base / PI).lerp(DVec3::splat(specular), 0.04 + 0.96 * schlick);
    dielectric.lerp(specular * (base + (1.0 - base) * schlick), metallic)
}

#[test]
fn pbr_matches_the_gltf_brdf_on_a_sphere() {
    let setup = Setup { srgb: false, ..Setup::PLAIN };
    for metallic in [0.0, 1.0] {
        let spec = |roughness: f64| format!("pbr:metallic={metallic}:roughness={roughness}:ambient=0:mapped=false");
        let lit = |roughness: f64| {
            move |hits: &[Hit]| {
                PI * gltf_brdf(albedo(hits[0].uv), metallic, roughness, hits[0]) * hits[0].n.dot(hits[0].l).max(0.0)
            }
        };
        setup.check(TEXTURES, &[(&spec(0.35), &lit(0.35)), (&spec(0.8), &lit(0.8))]);
    }
}

#[test]
fn specular_aa_widens_the_highlight_by_the_change_of_the_normal() {
    const HEIGHT: f64 = 2.6;
    let setup = Setup { ortho: Some(HEIGHT), srgb: false, ..Setup::PLAIN };
    let lit = |hits: &[Hit]| {
        let Hit { n, l, v, uv, .. } = hits[0];
        // Seen along parallel rays, a unit sphere has |dN/dx|² + |dN/dy|² = pixel² (1 + 1 / (N·V)²).
        let change = (HEIGHT / f64::from(SIDE)).powi(2) * (1.0 + n.dot(v).powi(-2));
        let roughness = (0.08_f64.powi(4) + change / PI).powf(0.25);
        PI * gltf_brdf(albedo(uv), 1.0, roughness, hits[0]) * n.dot(l).max(0.0)
    };
    setup.check(TEXTURES, &[("pbr:metallic=1:roughness=0.08:ambient=0:mapped=false:specular-aa=true", &lit)]);
}

#[test]
fn pbr_reads_each_map_at_its_own_uvs() {
    let lab = Lab::new();
    image::RgbImage::from_fn(2, 1, |x, _| image::Rgb([255 * x as u8; 3])).save(lab.path("halves.png")).unwrap();
    let with = |material: serde_json::Value| {
        let model = Gltf::square().changed(|model| {
            model.attribute("TEXCOORD_1", &[[0.25, 0.5]; 4]);
            model.attribute("TEXCOORD_2", &[[0.75, 0.5]; 4]);
            model.json["images"] = json!([{ "uri": data_uri(&std::fs::read(lab.path("halves.png")).unwrap()) }]);
            model.json["textures"] = json!([{ "source": 0 }]);
            model.material(material);
        });
        lab.write("model.gltf", model.text(None));
        lab.render("model.gltf -e pbr --eye 0,0,3 --size 9x9 --no-srgb --light-dir 0,0,-1")[(4, 4)]
    };
    let (black, white) = (json!({ "index": 0, "texCoord": 1 }), json!({ "index": 0, "texCoord": 2 }));
    assert_near(
        &with(json!({ "occlusionTexture": black, "emissiveTexture": white, "emissiveFactor": [0.2, 0.4, 1] })),
        [51, 102, 255],
    );
    assert_eq!(
        with(json!({ "occlusionTexture": white, "emissiveTexture": black, "emissiveFactor": [1, 1, 1] })),
        with(json!({}))
    );
    assert_eq!(
        with(json!({ "occlusionTexture": white, "pbrMetallicRoughness": { "metallicRoughnessTexture": black } })),
        with(json!({ "pbrMetallicRoughness": { "metallicFactor": 0, "roughnessFactor": 0 } }))
    );
}

#[test]
fn the_encodings_have_their_published_mean_errors() {
    for lab in Lab::both() {
        let specs = ["oct8", "xyz8", "oct16"].map(|encoding| format!("deferred:show=error:encoding={encoding}"));
        let images = lab.render_each("sphere --size 200x200 --background transparent", &specs);
        for (image, expected) in images.iter().zip([0.337 * 0.9..0.337 * 1.1, 0.170 * 0.9..0.170 * 1.1, 0.0..0.005]) {
            let errors: Vec<f64> =
                image.pixels().filter(|pixel| pixel[3] > 0).map(|pixel| f64::from(pixel[0]) / 255.0).collect();
            let mean = errors.iter().sum::<f64>() / errors.len() as f64;
            assert!(expected.contains(&mean), "{mean}");
        }
    }
}

/// A square that floats before a larger one.
const STEP: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nv -.5 -.5 .5\nv .5 -.5 .5\nv .5 .5 .5\nv -.5 .5 .5\nf 1 2 3 4\nf 5 6 7 8\n";

#[test]
fn stored_and_rebuilt_normals_are_the_surfaces_with_no_halo_at_a_step() {
    for setup in [Setup::PLAIN, Setup::all(Shape::Sphere)[2]] {
        let normal = |hits: &[Hit]| hits[0].n * 0.5 + 0.5;
        setup.check("", &[("deferred:show=normals", &normal), ("deferred:show=normals:encoding=oct8", &normal)]);
    }
    for lab in Lab::both() {
        for camera in ["--eye 1,1,4", "--eye 1,1,4 --ortho 3"] {
            let specs = ["deferred:show=normals:encoding=depth", "normals"];
            let sphere = lab.render_each(&format!("sphere:segments=256 --size 400x400 --msaa 1 {camera}"), &specs);
            assert!(
                share_differing(&sphere[0], &sphere[1], 4) < 0.01,
                "{camera}: {}",
                share_differing(&sphere[0], &sphere[1], 4)
            );
            lab.write("step.obj", STEP);
            let step = lab.render_each(&format!("step.obj --size 100x100 --msaa 1 {camera}"), &specs);
            // At a corner, a row may be a single pixel long.
            assert!(share_differing(&step[0], &step[1], 2) < 0.001, "{camera}");
        }
    }
}

#[test]
fn the_outline_has_its_width_at_a_silhouette_a_step_and_a_crease() {
    for lab in Lab::both() {
        lab.write("step.obj", STEP);
        for (model, lines) in [("step.obj --eye 0,0,4", 4), ("cube --eye 3,0,3", 3)] {
            let specs = [1, 2, 5].map(|width| format!("deferred:outline={width}"));
            let images =
                lab.render_each(&format!("{model} --ortho 4 --size 120x120 --msaa 1 --background 1,1,1"), &specs);
            for (image, width) in images.iter().zip([1, 2, 5]) {
                let row: Vec<bool> = (0..120).map(|x| image[(x, 60)][0] == 0).collect();
                let runs: Vec<usize> =
                    row.split(|&is_line| !is_line).map(<[bool]>::len).filter(|&length| length > 0).collect();
                assert_eq!(runs, vec![width; lines], "{model}");
            }
        }
    }
}

#[test]
fn the_derivative_frame_agrees_with_the_vertex_frame() {
    for lab in Lab::both() {
        write_textures(&lab);
        lab.write(
            "mirrored.obj",
            "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 1 0\nvt 0 0\nvt 0 1\nvt 1 1\nf 1/1 2/2 3/3 4/4\n",
        );
        for model in
            ["cube", "cube --scale -1,1,1", "mirrored.obj", "mirrored.obj --orbit 160,10 --light-dir 0.3,0.4,-1"]
        {
            let images = lab.render_each(
                &format!("{model} {TEXTURES} --size 96x96 --msaa 1"),
                &["normal-map", "normal-map:frame=derivative"],
            );
            assert!(share_differing(&images[0], &images[1], 3) < 0.001, "{model}");
        }
    }
}

#[test]
fn triplanar_normals_lean_right_and_up_on_all_six_sides() {
    let lab = Lab::new();
    texture(|_| DVec4::new(0.74, 0.68, 0.9, 1.0)).save(lab.path("lean.png")).unwrap();
    texture(|_| DVec4::ONE).save(lab.path("white.png")).unwrap();
    let (x, y, z) = (DVec3::X, DVec3::Y, DVec3::Z);
    for (n, up) in [(x, y), (-x, y), (z, y), (-z, y), (y, -z), (-y, -z)] {
        let (expected, light) = (0.48 * up.cross(n) + 0.36 * up + 0.8 * n, (n + dvec3(0.2, -0.4, 0.6)).normalize());
        let flags =
            format!("--eye {},{},{} --light-dir {},{},{}", 4.0 * n.x, 4.0 * n.y, 4.0 * n.z, light.x, light.y, light.z);
        let image = lab.render(&format!(
            "cube -e normal-map:mapping=triplanar --normal-map lean.png --albedo white.png --no-srgb --size 9x9 {flags}"
        ));
        assert_near(&image[(4, 4)], [(255.0 * expected.dot(light)).round() as u8; 3]);
    }
}

#[test]
fn each_detail_blend_matches_its_formula() {
    let setup = Setup { srgb: false, ..Setup::all(Shape::Plane)[0] };
    let lit = |blend: fn(DVec3, DVec3) -> DVec3| {
        move |hits: &[Hit]| {
            let Hit { t, b, n, uv, l, .. } = hits[0];
            let local = blend(map_normal(uv), map_normal(2.0 * uv)).normalize();
            albedo(uv) * (local.x * t + local.y * b + local.z * n).dot(l).max(0.0)
        }
    };
    let udn = lit(|base, detail| base + detail.with_z(0.0));
    let whiteout = lit(|base, detail| (base + detail).with_z(base.z * detail.z));
    let rnm = lit(|base, detail| glam::DQuat::from_rotation_arc(DVec3::Z, base) * detail);
    let spec = |name: &str| format!("normal-map:detail={name}:detail-scale=2");
    setup.check(TEXTURES, &[(&spec("udn"), &udn), (&spec("whiteout"), &whiteout), (&spec("rnm"), &rnm)]);
}

#[test]
fn with_rnm_a_flat_map_on_either_side_gives_the_other_back() {
    let lab = Lab::new();
    // The left half is flat. At twice the scale, the second quarter reads the right half, and the third the left.
    texture(|uv| if uv.x < 0.5 { DVec4::new(0.5, 0.5, 1.0, 1.0) } else { DVec4::new(0.8, 0.5, 0.9, 1.0) })
        .save(lab.path("half.png"))
        .unwrap();
    texture(|_| DVec4::ONE).save(lab.path("white.png")).unwrap();
    let flags = "plane --normal-map half.png --albedo white.png --eye 0,0,3 --ortho 2 --size 64x64 --no-srgb --light-dir 1,0,0.5";
    let image = lab.render(&format!("{flags} -e normal-map:detail=rnm:detail-scale=2"));
    let expected = (255.0 * dvec3(0.6, 0.0, 0.8).dot(dvec3(1.0, 0.0, 0.5).normalize())).round() as u8;
    [24, 40].into_iter().for_each(|x| assert_near(&image[(x, 32)], [expected; 3]));
}
