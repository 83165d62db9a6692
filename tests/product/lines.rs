//! The toon outline, the normal lines and the smoothing angle.

use std::collections::HashSet;

use glam::{DVec3, dvec3};

use crate::support::oracle::as_normal;
use crate::support::{Lab, assert_near};

#[test]
fn the_outline_has_one_width_and_stays_closed() {
    let scenes = [
        "cube",
        "cube --scale -1,0.4,0.7 --rotate 20,30,40",
        "cube --eye 0,0,9 --ortho 3.1",
        "sphere --eye 0,0,9",
        "plane --orbit 140,10",
    ];
    for lab in Lab::both() {
        for scene in scenes {
            let images = lab.render_each(
                &format!("{scene} --size 200x150 --msaa 1 --background 0,0,1"),
                &["toon", "toon:outline=6:outline-color=0,1,0"],
            );
            let body: Vec<(u32, u32)> =
                images[0].enumerate_pixels().filter(|(.., pixel)| pixel[2] < 255).map(|(x, y, _)| (x, y)).collect();
            for (x, y, pixel) in images[1].enumerate_pixels() {
                let distance =
                    f64::from(body.iter().map(|&(u, v)| x.abs_diff(u).pow(2) + y.abs_diff(v).pow(2)).min().unwrap())
                        .sqrt();
                let expected = if (0.5..5.2).contains(&distance) { [0, 255, 0, 255] } else { images[0][(x, y)].0 };
                assert!(
                    (5.2..7.5).contains(&distance) || pixel.0 == expected,
                    "{scene}: {:?} at {x},{y}, {distance} away",
                    pixel.0
                );
            }
        }
    }
}

#[test]
fn lines_run_along_the_normal_the_tangent_and_the_bitangent() {
    for lab in Lab::both() {
        // 50 pixels a unit. The plane's radius is √2, so a length of 0.5 is 35 pixels.
        let flags = "plane --ortho 4 --size 200x200 --msaa 1 --background 0,0,0 --no-srgb";
        let side = lab.render(&format!("{flags} --eye 5,0,0 -e normal-lines:length=0.5"));
        for (x, y, pixel) in side.enumerate_pixels().filter(|(x, ..)| ![64, 65].contains(x)) {
            assert_eq!(pixel[2] > 200, (65..100).contains(&x) && [49, 50, 149, 150].contains(&y), "at {x},{y}");
        }
        let front = lab.render(&format!("{flags} --eye 0,0,5 --light-dir 0,3,4 -e normal-lines:length=0.5:frame=true"));
        assert_near(&front[(182, 50)], [255, 13, 13]);
        assert_near(&front[(150, 18)], [13, 204, 13]);
        assert_near(&front[(188, 50)], [0; 3]);
        // 0.6 · (0.1 + 0.8 · 0.8) + 0.4 · 0.9487^48
        assert_near(&front[(100, 100)], [121; 3]);
    }
}

#[test]
fn a_cube_stays_hard_at_30_degrees_and_goes_round_at_100() {
    for lab in Lab::both() {
        let draw = |angle: u32| {
            lab.render(&format!(
                "cube -e normals --smooth-angle {angle} --eye 3,3,3 --size 101x101 --msaa 1 --background transparent"
            ))
        };
        let colors: HashSet<_> =
            draw(30).pixels().filter(|pixel| pixel[3] > 0).map(|pixel| as_normal(pixel).round().as_ivec3()).collect();
        assert_eq!(colors, [DVec3::X, DVec3::Y, DVec3::Z].map(|axis| axis.as_ivec3()).into());
        assert!(as_normal(&draw(100)[(50, 50)]).abs_diff_eq(dvec3(1.0, 1.0, 1.0).normalize(), 0.02));

        // From the front, a round cube's lines leave its corners diagonally, and a hard one's straight.
        let lines = |angle: u32| {
            lab.render(&format!(
                "cube -e normal-lines:length=0.5 --smooth-angle {angle} --eye 0,0,5 --ortho 4 --size 200x200 --msaa 1"
            ))
        };
        assert_eq!(
            [30, 100].map(lines).map(|image| [(170, 50), (165, 34)].map(|at| image[at][2] > 200)),
            [[true, false], [false, true]]
        );
    }
}
