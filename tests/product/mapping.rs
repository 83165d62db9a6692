//! Normal and parallax mapping, against their formulas.

use glam::{DVec2, DVec3, DVec4, dvec2, dvec3};

use crate::support::oracle::{Hit, Setup, Shape, TEXTURES, albedo, blinn, height, map_normal, texture, write_textures};
use crate::support::{Lab, share_differing};

fn mapped(hit: &Hit, uv: DVec2, strength: f64) -> DVec3 {
    let n = map_normal(uv);
    (strength * (n.x * hit.t + n.y * hit.b) + n.z * hit.n).normalize()
}

fn shaded(setup: &Setup, hit: &Hit, uv: DVec2) -> DVec3 {
    setup.given(albedo(uv)) * mapped(hit, uv, 1.0).dot(hit.l).max(0.0)
}

/// The direction in (u, v, height), where height is along the front face's normal.
fn in_field(hit: &Hit, direction: DVec3) -> DVec3 {
    dvec3(direction.dot(hit.t), -direction.dot(hit.b), direction.dot(hit.n)) * if hit.front { 1.0 } else { -1.0 }
}

/// Where the view ray is first inside the field, in `steps` equal steps through it.
fn marched(hit: &Hit, bump: f64, steps: u32) -> DVec2 {
    let v = in_field(hit, hit.v);
    let level = |step: u32| (0.5 - f64::from(step) / f64::from(steps)) * v.z.signum();
    let place = |step: u32| hit.uv + level(step) * bump * v.truncate() / v.z;
    place((0..=steps).find(|&step| (level(step) - (height(place(step)) - 0.5)) * v.z <= 0.0).unwrap())
}

fn planes() -> Vec<Setup> {
    let [plain, mirrored, ortho] = Setup::all(Shape::Plane);
    let behind = Setup { eye: dvec3(1.0, 1.5, -3.6), light: dvec3(-0.5, 0.6, -0.8), ..plain };
    vec![plain, mirrored, ortho, behind]
}

#[test]
fn normal_mapping_matches_its_formula_in_both_spaces() {
    // The light stays in front, since sRGB magnifies a texel's rounding where the light grazes.
    let spheres = Setup::all(Shape::Sphere).map(|setup| Setup { srgb: false, ..setup });
    for setup in planes().into_iter().chain(spheres) {
        let plain = |hits: &[Hit]| shaded(&setup, &hits[0], hits[0].uv);
        let strong = |hits: &[Hit]| {
            let n = mapped(&hits[0], hits[0].uv, 0.5);
            setup.given(albedo(hits[0].uv)) * (0.1 + n.dot(hits[0].l).max(0.0)) + 0.2 * blinn(n, &hits[0], 32.0)
        };
        setup.check(
            TEXTURES,
            &[
                ("normal-map", &plain),
                ("normal-map:space=tangent", &plain),
                ("normal-map:strength=0.5:ambient=0.1:specular=0.2", &strong),
                ("normals:mapped=true", &|hits| mapped(&hits[0], hits[0].uv, 1.0) * 0.5 + 0.5),
            ],
        );
    }
}

#[test]
fn each_parallax_method_reads_the_textures_where_its_formula_says() {
    for setup in planes() {
        let across = |hit: &Hit| dvec2(hit.v.dot(hit.t), -hit.v.dot(hit.b));
        let offset =
            |hits: &[Hit]| shaded(&setup, &hits[0], hits[0].uv + (height(hits[0].uv) - 0.5) * 0.2 * across(&hits[0]));
        let exact = |hits: &[Hit]| shaded(&setup, &hits[0], marched(&hits[0], 0.2, 400));
        setup.check(
            TEXTURES,
            &[
                ("parallax:bump=0.2", &offset),
                ("parallax:bump=0.2:space=world", &offset),
                ("parallax:bump=0.2:method=steep:steps=3", &|hits| shaded(&setup, &hits[0], marched(&hits[0], 0.2, 3))),
                ("parallax:bump=0.2:method=occlusion:steps=6", &exact),
                ("parallax:bump=0.2:method=occlusion:space=world", &exact),
            ],
        );
    }
}

#[test]
fn over_a_constant_height_occlusion_and_relief_show_a_plane_at_that_height() {
    for lab in Lab::both() {
        write_textures(&lab);
        image::GrayImage::from_pixel(3, 5, image::Luma([204])).save(lab.path("high.png")).unwrap();
        let flags = format!("plane {TEXTURES} --height-map high.png --size 128x128 --msaa 1 --fov 15");
        // (0.8 − 0.5) · 0.25 texture units, on a plane of side 2, is 0.15. Lowering the camera raises the plane.
        let specs = ["parallax:method=occlusion:bump=0.25", "parallax:method=relief:steps=4:bump=0.25"];
        let [parallax, relief] =
            lab.render_each(&format!("{flags} --eye 2,1,2.5 --target 0,0,0"), &specs).try_into().unwrap();
        let raised = lab.render(&format!("{flags} -e normal-map --eye 2,1,2.35 --target 0,0,-0.15"));
        assert_eq!([&parallax, &relief].map(|image| share_differing(image, &raised, 2)), [0.0; 2]);
        assert!(
            share_differing(&parallax, &lab.render(&format!("{flags} -e normal-map --eye 2,1,2.5 --target 0,0,0")), 2)
                > 0.5
        );
    }
}

#[test]
fn a_wall_casts_a_shadow_as_long_as_it_is_high_under_a_light_at_45_degrees() {
    for lab in Lab::both() {
        texture(|uv| DVec4::new(0.5, 0.5, 1.0, f64::from(uv.x > 0.5))).save(lab.path("wall.png")).unwrap();
        texture(|_| DVec4::ONE).save(lab.path("white.png")).unwrap();
        let flags = "plane --normal-map wall.png --albedo white.png --eye 0,0,3 --ortho 2 --size 200x200 --light-dir 1,0,1 --no-srgb";
        let specs = ["method=offset", "method=steep:space=world", "method=occlusion"]
            .map(|rest| format!("parallax:bump=0.2:steps=64:shadow=true:{rest}"));
        for image in lab.render_each(flags, &specs) {
            for (columns, red) in [(5..58, 180), (66..98, 0), (102..195, 180)] {
                assert!(columns.clone().all(|x| image[(x, 100)][0].abs_diff(red) <= 3), "{columns:?}");
            }
        }
    }
}

#[test]
fn nothing_sparkles_at_a_grazing_angle() {
    for lab in Lab::both() {
        write_textures(&lab);
        let specs = ["offset", "steep", "occlusion"].map(|method| format!("parallax:method={method}:ambient=0.3"));
        for image in lab.render_each(
            &format!("plane {TEXTURES} --orbit 80,0 --size 400x400 --msaa 1 --background transparent"),
            &specs,
        ) {
            for (x, y, pixel) in image.enumerate_pixels().filter(|(_, y, _)| (150..250).contains(y)) {
                let (above, below) = (image[(x, y - 1)], image[(x, y + 1)]);
                let stands_out = |channel: usize| {
                    pixel[channel].abs_diff(above[channel]).min(pixel[channel].abs_diff(below[channel])) > 8
                };
                assert!(!(0..3).any(stands_out), "at {x},{y}");
            }
        }
    }
}

#[test]
fn generated_tangents_follow_mirrored_uvs() {
    let setup = Setup { shape: Shape::Plane, ..Setup::PLAIN };
    for lab in Lab::both() {
        write_textures(&lab);
        lab.write(
            "mirrored.obj",
            "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 1 0\nvt 0 0\nvt 0 1\nvt 1 1\nf 1/1 2/2 3/3 4/4\n",
        );
        let flags = format!("{} {TEXTURES}", setup.flags().replace("plane", "mirrored.obj"));
        for image in
            lab.render_each(&flags, &["normal-map", "parallax:bump=0.2:method=occlusion"]).iter().zip([0.0, 0.2])
        {
            let expected = |hits: &[Hit]| {
                let hit = Hit { t: -hits[0].t, uv: dvec2(1.0 - hits[0].uv.x, hits[0].uv.y), ..hits[0] };
                setup.stored(shaded(&setup, &hit, marched(&hit, image.1, 400)))
            };
            assert!(setup.agreement(image.0, expected) >= 0.99);
        }
    }
}

#[test]
fn the_flags_mend_a_directx_map_and_a_depth_map() {
    let lab = Lab::new();
    write_textures(&lab);
    texture(|uv| (map_normal(uv) * dvec3(0.5, -0.5, 0.5) + 0.5).extend(1.0 - height(uv)))
        .save(lab.path("other.png"))
        .unwrap();
    let draw = |flags: &str| {
        lab.render(&format!("plane -e parallax:bump=0.2 --size 96x96 --albedo albedo.png --normal-map {flags}"))
    };
    assert_eq!(share_differing(&draw("normal.png"), &draw("other.png --flip-green --invert-height"), 2), 0.0);
    assert!(share_differing(&draw("normal.png"), &draw("other.png --flip-green"), 2) > 0.1);
}

#[test]
fn a_bare_model_gets_projected_uvs_and_the_bricks_with_a_note() {
    let lab = Lab::new();
    lab.write("bare.obj", "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3 4\n");
    lab.run("render bare.obj -e parallax --eye 0,0,3 --ortho 2 --size 64x64 -o a.png").ends(0, &["no UVs", "bricks"]);
    let greens = || lab.open("a.png").pixels().map(|pixel| pixel[1]).collect::<Vec<_>>();
    assert!(greens().iter().max().unwrap() - greens().iter().min().unwrap() > 60);
}
