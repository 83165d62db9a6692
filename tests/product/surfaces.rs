//! `surface`: its shapes, and its ways to get a normal.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3, dvec2, dvec3};

use crate::support::Lab;
use crate::support::oracle::{Hit, SIDE, Setup, Shape, TEXTURES, albedo, as_normal, phong};

const SHAPES: [&str; 6] = ["cone", "sphere", "torus", "mobius", "klein", "wave"];

fn position(shape: &str, u: f64, v: f64) -> DVec3 {
    let around = |radius: f64, z: f64| dvec3(radius * (TAU * u).cos(), radius * (TAU * u).sin(), z);
    let twisted = |section: DVec2| {
        let turned = DVec2::from_angle(PI * u).rotate(section);
        around(1.0 + turned.x, turned.y)
    };
    match shape {
        "cone" => around(v, v),
        "sphere" => around((PI * v).sin(), -(PI * v).cos()),
        "torus" => around(1.0 + 0.4 * (TAU * v).cos(), 0.4 * (TAU * v).sin()),
        "mobius" => twisted(dvec2(0.8 * (v - 0.5), 0.0)),
        "klein" => twisted(dvec2(0.42 * (TAU * v).sin(), 0.22 * (2.0 * TAU * v).sin())),
        _ => dvec3(2.0 * u - 1.0, 0.15 * (2.0 * TAU * u).sin() * (2.0 * TAU * v).sin(), 1.0 - 2.0 * v),
    }
}

#[test]
fn the_cone_matches_its_formula() {
    let outside =
        Setup { shape: Shape::Cone, eye: dvec3(2.0, 1.0, -3.0), light: dvec3(0.5, 0.6, -0.8), ..Setup::PLAIN };
    for setup in Setup::all(Shape::Cone).into_iter().chain([outside]) {
        let normal = |hits: &[Hit]| hits[0].n * 0.5 + 0.5;
        let lit = |hits: &[Hit]| phong(setup.given(albedo(hits[0].uv)), hits[0].n, &hits[0]);
        let grid_normal = (setup.model().x_axis.cross(setup.model().y_axis) * setup.model().determinant()).normalize();
        setup.check(
            TEXTURES,
            &[
                ("surface", &lit),
                ("surface:stage=vertex:normals=analytic:segments=256", &lit),
                ("surface:show=normals", &normal),
                ("surface:show=normals:normals=central", &normal),
                ("surface:show=normals:normals=analytic", &normal),
                ("surface:show=normals:normals=derivative:segments=256", &normal),
                ("surface:show=normals:normals=stale", &|hits| {
                    grid_normal * if hits[0].front { 0.5 } else { -0.5 } + 0.5
                }),
            ],
        );
    }
}

#[test]
fn scale_and_shift_pick_a_part_of_the_shape() {
    let setup = Setup { shape: Shape::Cone, eye: dvec3(0.0, 0.0, 4.0), ortho: Some(2.2), ..Setup::PLAIN };
    let image = Lab::new().render(&format!("{} -e surface:show=normals:scale=0.5,0.6:shift=0.25,0.4", setup.flags()));
    let is_drawn = |uv: DVec2| (0.25..0.75).contains(&uv.x) && uv.y > 0.4;
    assert!(
        setup.agreement(&image, |hits| if is_drawn(hits[0].uv) { hits[0].n * 0.5 + 0.5 } else { DVec3::ZERO }) > 0.99
    );
}

/// The normal of the nearest surface at each pixel's centre, found by Newton's method from a dense grid.
fn traced_normals(shape: &str, setup: &Setup) -> Vec<Option<DVec3>> {
    let in_view = |uv: DVec2| setup.axes().transpose() * position(shape, uv.x, uv.y);
    let pixel = setup.ortho.unwrap() / f64::from(SIDE);
    let mut nearest: Vec<Option<(f64, DVec3)>> = vec![None; (SIDE * SIDE) as usize];
    for step in 0..500 * 300 {
        let mut uv = dvec2(f64::from(step % 500) + 0.5, f64::from(step / 500) + 0.5) / dvec2(500.0, 300.0);
        let cell = (in_view(uv).truncate() / pixel).floor();
        let slopes = |uv: DVec2| [DVec2::X, DVec2::Y].map(|axis| (in_view(uv + 1e-6 * axis) - in_view(uv)) / 1e-6);
        let miss = |uv: DVec2| in_view(uv).truncate() - (cell + 0.5) * pixel;
        for _ in 0..2 {
            let [du, dv] = slopes(uv);
            uv -= glam::DMat2::from_cols(du.truncate(), dv.truncate()).inverse() * miss(uv);
        }
        let slot = &mut nearest
            [((f64::from(SIDE / 2 - 1) - cell.y) * f64::from(SIDE) + cell.x + f64::from(SIDE / 2)) as usize];
        let is_on_shape = (0.0..=1.0).contains(&uv.y) && (shape != "wave" || (0.0..=1.0).contains(&uv.x));
        if miss(uv).length() < 0.01 * pixel && is_on_shape && slot.is_none_or(|(depth, _)| in_view(uv).z > depth) {
            let normal = slopes(uv)[0].cross(slopes(uv)[1]).normalize();
            *slot = Some((in_view(uv).z, setup.axes() * normal * normal.z.signum()));
        }
    }
    nearest.into_iter().map(|found| found.map(|(_, normal)| normal)).collect()
}

#[test]
fn every_method_is_within_two_degrees_of_the_true_normal_on_every_shape() {
    let setup = Setup { shape: Shape::Cone, eye: dvec3(1.0, 2.5, 3.0), ortho: Some(3.1), ..Setup::PLAIN };
    let methods = ["analytic", "forward", "central", "derivative:segments=512"];
    for shape in SHAPES {
        let expected = traced_normals(shape, &setup);
        let specs = methods.map(|method| format!("surface:show=normals:shape={shape}:normals={method}"));
        for lab in Lab::both() {
            let images = lab.render_each(&setup.flags(), &specs);
            for (image, spec) in images.iter().zip(&specs) {
                let angles = image
                    .pixels()
                    .zip(&expected)
                    .filter_map(|(pixel, expected)| Some(as_normal(pixel).angle_between((*expected)?)));
                let (near, far): (Vec<f64>, Vec<f64>) = angles.partition(|angle| angle.to_degrees() < 2.0);
                assert!(
                    near.len() > 2000 && far.len() * 99 < near.len(),
                    "{spec}: {} of {} are off",
                    far.len(),
                    near.len()
                );
            }
            for differences in &images[1..3] {
                let angles = differences
                    .pixels()
                    .zip(images[0].pixels())
                    .map(|(a, b)| as_normal(a).angle_between(as_normal(b)).to_degrees());
                assert!(angles.fold(0.0, f64::max) < 2.0, "{shape}");
            }
        }
    }
}

#[test]
fn no_apex_pole_or_seam_has_a_speck() {
    let methods = ["forward", "central", "analytic", "derivative", "stale"];
    let specs: Vec<String> = SHAPES
        .iter()
        .flat_map(|shape| {
            methods.map(|method| format!("surface:show=normals:segments=24:shape={shape}:normals={method}"))
        })
        .collect();
    for lab in Lab::both() {
        // The middle pixel of an odd size lies right on the axis.
        for camera in ["--eye 0,0,4 --ortho 0.02", "--eye 0,0,-4 --ortho 0.02", "--eye 4,0,1"] {
            for (image, spec) in lab
                .render_each(&format!("{camera} --target 0,0,0 --size 65x65 --msaa 1 --background transparent"), &specs)
                .iter()
                .zip(&specs)
            {
                let is_closed = camera.contains("ortho") && (spec.contains("cone") || spec.contains("sphere"));
                let is_sound = |pixel: &image::Rgba<u8>| {
                    if pixel[3] == 0 { !is_closed } else { (as_normal(pixel).length() - 1.0).abs() < 0.02 }
                };
                assert!(image.pixels().all(is_sound), "{spec} {camera} {:?}", lab.driver);
            }
        }
    }
}
