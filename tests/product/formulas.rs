//! The untextured effects and `phong`, against their formulas.

use std::f64::consts::TAU;

use glam::{DMat2, DVec3, dvec2, dvec3};

use crate::support::oracle::{Hit, SIDE, Setup, Shape, TEXTURES, albedo, as_normal, blinn, phong};
use crate::support::{Lab, assert_near, share_differing};

fn rim(hit: &Hit, exponent: f64, rejection: f64) -> f64 {
    Some((1.0 - hit.n.dot(hit.v)).powf(exponent)).filter(|&glow| glow >= rejection).unwrap_or(0.0)
}

fn opacity(hit: &Hit, alpha: f64, exponent: f64) -> f64 {
    (alpha / hit.n.dot(hit.v).abs().powf(exponent)).min(1.0)
}

/// How much of the background the layers hide.
fn covered(hits: &[Hit], opacity: impl Fn(&Hit) -> f64) -> f64 {
    1.0 - hits.iter().map(|hit| 1.0 - opacity(hit)).product::<f64>()
}

fn band(intensity: f64) -> DVec3 {
    let red = [(0.95, 1.0), (0.5, 0.6), (0.25, 0.4)]
        .iter()
        .find(|(threshold, _)| intensity > *threshold)
        .map_or(0.2, |band| band.1);
    dvec3(red, red / 2.0, red / 2.0)
}

#[test]
fn flat_rim_silhouette_and_toon_match_their_formulas() {
    for setup in Setup::all(Shape::Sphere) {
        let teal = setup.given(dvec3(0.2, 0.8, 0.6));
        let own_bands = |hits: &[Hit]| {
            setup.given(if hits[0].n.dot(hits[0].l) > 0.7 { DVec3::Y } else { band(hits[0].n.dot(hits[0].l)) })
        };
        setup.check(
            "",
            &[
                ("flat:color=#33cc99", &|_| teal),
                ("rim", &|hits| DVec3::splat(rim(&hits[0], 1.0, 0.0))),
                ("rim:exponent=2:color=0.2,0.8,0.6", &|hits| teal * rim(&hits[0], 2.0, 0.0)),
                ("rim:color=1,0,0:exponent=0.5:rejection=0.5", &|hits| DVec3::X * rim(&hits[0], 0.5, 0.5)),
                ("silhouette", &|hits| DVec3::splat(covered(hits, |hit| opacity(hit, 0.3, 1.0)))),
                ("silhouette:faces=front:alpha=0.1:exponent=2:color=0.2,0.8,0.6", &|hits| {
                    teal * opacity(&hits[0], 0.1, 2.0)
                }),
                ("toon", &|hits| setup.given(band(hits[0].n.dot(hits[0].l)))),
                ("toon:normalize=false", &|hits| setup.given(band(hits[0].n.dot(hits[0].l)))),
                ("toon:threshold-1=0.7:color-1=0,1,0", &own_bands),
            ],
        );
    }
}

#[test]
fn normals_match_their_formula_in_each_space() {
    let back = Setup { shape: Shape::Plane, rotate: dvec3(0.0, 170.0, 0.0), ..Setup::PLAIN };
    for setup in Setup::all(Shape::Sphere).into_iter().chain([back]) {
        setup.check(
            "",
            &[
                ("normals", &|hits| hits[0].n * 0.5 + 0.5),
                ("normals:space=view", &|hits| setup.axes().transpose() * hits[0].n * 0.5 + 0.5),
                ("normals:space=object", &|hits| hits[0].object_normal * 0.5 + 0.5),
                ("normals:matrix=model", &|hits| (setup.model() * hits[0].object_normal).normalize() * 0.5 + 0.5),
            ],
        );
    }
}

#[test]
fn phong_matches_its_formula() {
    for setup in Setup::all(Shape::Sphere) {
        let color = |hit: &Hit| setup.given(albedo(hit.uv));
        let reflected = |hits: &[Hit]| {
            let Hit { n, l, v, .. } = hits[0];
            let highlight = if n.dot(l) > 0.0 { (2.0 * n.dot(l) * n - l).dot(v).max(0.0).powi(10) } else { 0.0 };
            color(&hits[0]) * (0.2 + 0.5 * n.dot(l).max(0.0)) + 0.3 * highlight
        };
        let lit = |hits: &[Hit]| phong(color(&hits[0]), hits[0].n, &hits[0]);
        setup.check(
            TEXTURES,
            &[
                ("phong", &lit),
                ("phong:stage=vertex", &lit),
                ("phong:highlight=phong:ambient=0.2:diffuse=0.5:specular=0.3:power=10", &reflected),
                ("phong:alpha=0.4", &|hits| 0.4 * lit(hits).min(DVec3::ONE)),
            ],
        );
    }
}

#[test]
fn the_texture_is_scaled_then_turned_then_slid() {
    let setup = Setup { shape: Shape::Plane, ..Setup::PLAIN };
    // A positive angle turns the UVs anticlockwise in the image, where v runs down.
    let moved = |hit: &Hit| DMat2::from_angle(-30f64.to_radians()) * (hit.uv * dvec2(2.0, 0.5)) + dvec2(0.1, 0.3);
    let expected = |hits: &[Hit]| phong(setup.given(albedo(moved(&hits[0]))), hits[0].n, &hits[0]);
    setup.check(TEXTURES, &[("phong:uv-scale=2,0.5:uv-rotate=30:uv-offset=0.1,0.3", &expected)]);
}

/// On two triangles under a near light, per vertex is far from per fragment.
#[test]
fn the_vertex_stages_interpolate_what_the_corners_computed() {
    for eye in [dvec3(0.5, 0.3, 3.2), dvec3(0.5, 0.3, -3.2)] {
        let setup =
            Setup { shape: Shape::Plane, eye, light: dvec3(0.8, 0.7, 0.3 * eye.z), point_light: true, ..Setup::PLAIN };
        let terms = |hit: &Hit| dvec3(hit.n.dot(hit.l), blinn(hit.n, hit, 48.0), opacity(hit, 0.3, 8.0));
        let at = |hits: &[Hit]| setup.interpolated(&hits[0], terms);
        setup.check(
            TEXTURES,
            &[
                ("toon:stage=vertex", &|hits| setup.given(band(at(hits).x))),
                ("phong:stage=vertex", &|hits| {
                    setup.given(albedo(hits[0].uv)) * (0.1 + 0.8 * at(hits).x) + 0.4 * at(hits).y
                }),
                ("silhouette:stage=vertex:exponent=8", &|hits| DVec3::splat(at(hits).z)),
            ],
        );
    }
}

#[test]
fn toon_per_vertex_equals_toon_without_normalising_and_the_third_differs() {
    for lab in Lab::both() {
        let images = lab.render_each(
            "sphere:segments=10 --size 200x200 --msaa 1",
            &["toon:stage=vertex", "toon:normalize=false", "toon"],
        );
        assert!(share_differing(&images[0], &images[1], 0) < 0.0002);
        assert!(share_differing(&images[0], &images[2], 3) > 0.02);
    }
}

#[test]
fn smooth_toon_is_near_the_mean_over_each_pixel() {
    let setup = Setup::PLAIN;
    for lab in Lab::both() {
        let images = lab.render_each(&setup.flags(), &["toon", "toon:smooth=true"]);
        let mut errors = [0.0; 2];
        for (x, y) in (1..SIDE - 1).flat_map(|y| (1..SIDE - 1).map(move |x| (x, y))) {
            let intensity = |x, y| setup.hits(x, y).first().map(|hit| hit.n.dot(hit.l));
            let [Some(i), Some(right), Some(below)] = [intensity(x, y), intensity(x + 1, y), intensity(x, y + 1)]
            else {
                continue;
            };
            let offsets = (0..64).map(|k| dvec2(f64::from(k % 8), f64::from(k / 8)) / 8.0 - 7.0 / 16.0);
            let mean =
                offsets.map(|offset| setup.given(band(i + offset.dot(dvec2(right - i, below - i))))).sum::<DVec3>()
                    / 64.0;
            errors =
                [0, 1].map(|k| errors[k] + (f64::from(images[k][(x, y)][0]) - 255.0 * setup.stored(mean).x).powi(2));
        }
        assert!(errors[1] < 0.05 * errors[0], "{errors:?}");
    }
}

#[test]
fn a_light_in_view_space_moves_with_the_camera() {
    let setup = Setup::PLAIN;
    let toward = (setup.axes() * setup.light).normalize();
    setup.check("--light-space view", &[("toon", &|hits| setup.given(band(hits[0].n.dot(toward))))]);
}

#[test]
fn wiggle_moves_the_surface_and_recomputes_or_keeps_the_normal() {
    let setup = Setup { eye: dvec3(0.0, 0.0, 5.0), ortho: Some(2.6), ..Setup::PLAIN };
    let sway = |y: f64| dvec3(1.0, 0.0, 1.0).normalize() * 0.08 * (TAU * (1.25 * y - 0.3 / 2.0)).sin();
    let on_sphere = |x: f64, y: f64| dvec3(x, y, (1.0 - x * x - y * y).sqrt());
    let moved = |x: f64, y: f64| on_sphere(x, y) + sway(y);
    let specs = ["show=normals", "show=normals:normals=stale", "show=lit"]
        .map(|settings| format!("wiggle:amplitude=0.08:frequency=1.25:{settings}"));
    for lab in Lab::both() {
        let images = lab.render_each(&format!("{} --time 0.3", setup.flags()), &specs);
        for (x, y, pixel) in images[0].enumerate_pixels() {
            let seen = setup.ray(x, y).0;
            let (u, v) = (seen.x - sway(seen.y).x, seen.y);
            if u.hypot(v) > 1.02 {
                assert_near(pixel, [0; 3]);
            } else if u.hypot(v) < 0.9 {
                let normal = (moved(u + 1e-6, v) - moved(u, v)).cross(moved(u, v + 1e-6) - moved(u, v)).normalize();
                assert!(as_normal(pixel).abs_diff_eq(normal, 6.0 / 255.0));
                assert!(as_normal(&images[1][(x, y)]).abs_diff_eq(on_sphere(u, v), 6.0 / 255.0));
                let lit = setup.stored(phong(dvec3(0.2, 0.55, 0.45), normal, &setup.at(DVec3::Z)));
                assert_near(&images[2][(x, y)], (255.0 * lit).to_array().map(|value| value.round() as u8));
            }
        }
    }
}

#[test]
fn burn_runs_its_loop() {
    for lab in Lab::both() {
        for (x, y, pixel) in lab.render("-e burn:iterations=40 --size 32x32 --no-srgb").enumerate_pixels() {
            let mut p = (dvec2(x.into(), y.into()) + 0.5) / 32.0;
            for _ in 0..40 {
                p.x += 0.004 * (9.0 * p.y).sin();
                p.y += 0.004 * (9.0 * p.x).sin();
            }
            assert_near(pixel, [p.x, p.y, 0.5].map(|value| (255.0 * value).round() as u8));
        }
    }
}

#[test]
fn shuffling_translucent_triangles_changes_no_pixel_by_more_than_two() {
    let mut random = fastrand::Rng::with_seed(3);
    let vertices: String =
        (0..180).map(|_| format!("v {}\n", [0; 6].map(|_| random.f32().to_string()).join(" "))).collect();
    let mut faces: Vec<String> =
        (0..60).map(|face| format!("f {} {} {}\n", 3 * face + 1, 3 * face + 2, 3 * face + 3)).collect();
    for lab in Lab::both() {
        for name in ["a.obj", "b.obj"] {
            random.shuffle(&mut faces);
            lab.write(name, vertices.clone() + &faces.concat());
        }
        let images = lab.render_models("-e phong:alpha=0.4 --size 160x160", &["a.obj", "b.obj"]);
        assert_eq!(share_differing(&images[0], &images[1], 2), 0.0);
        assert!(share_differing(&images[0], &lab.render("a.obj --size 160x160"), 10) > 0.1);
    }
}

#[test]
fn a_transparent_background_gives_straight_alpha() {
    for lab in Lab::both() {
        let flags = "plane --eye 0,0,3 --ortho 4 --rotate 0,0,20 --size 64x64 --background transparent";
        for (image, alpha) in lab
            .render_each(flags, &["flat:color=0.8,0.4,0.2", "silhouette:color=0.8,0.4,0.2:alpha=0.6"])
            .iter()
            .zip([255, 153])
        {
            assert_eq!((image[(0, 0)][3], image[(32, 32)][3]), (0, alpha));
            assert!(image.pixels().any(|pixel| (30..alpha - 30).contains(&pixel[3])), "MSAA softens the edge");
            image.pixels().filter(|pixel| pixel[3] > 60).for_each(|pixel| assert_near(pixel, [204, 102, 51]));
        }
    }
}
