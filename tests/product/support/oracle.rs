//! Works out images by tracing rays against exact shapes. It shares no code with the renderer.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DQuat, DVec2, DVec3, dvec2, dvec3};
use image::{Rgba, RgbaImage};

use super::Lab;

pub const SIDE: u32 = 160;

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Sphere,
    Plane,
    Cone,
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub shape: Shape,
    pub eye: DVec3,
    pub ortho: Option<f64>,
    pub scale: DVec3,
    pub rotate: DVec3,
    pub light: DVec3,
    pub point_light: bool,
    pub srgb: bool,
}

/// A point on a surface. `t`, `b` and `n` are those of the side that is seen.
#[derive(Clone, Copy)]
pub struct Hit {
    pub position: DVec3,
    pub object_normal: DVec3,
    pub uv: DVec2,
    pub front: bool,
    pub t: DVec3,
    pub b: DVec3,
    pub n: DVec3,
    pub v: DVec3,
    pub l: DVec3,
}

fn list(vector: DVec3) -> String {
    format!("{},{},{}", vector.x, vector.y, vector.z)
}

impl Setup {
    pub const PLAIN: Self = Self {
        shape: Shape::Sphere,
        eye: dvec3(1.0, 1.5, 3.6),
        ortho: None,
        scale: DVec3::ONE,
        rotate: DVec3::ZERO,
        light: dvec3(-0.5, 0.6, 0.8),
        point_light: false,
        srgb: true,
    };

    /// Plain; turned, stretched and mirrored; and orthographic with a point light and no sRGB.
    pub fn all(shape: Shape) -> [Self; 3] {
        let plain = Self { shape, ..Self::PLAIN };
        [
            plain,
            Self { scale: dvec3(-1.2, 0.7, 0.9), rotate: dvec3(-20.0, 25.0, 40.0), ..plain },
            Self {
                ortho: Some(2.6),
                rotate: dvec3(10.0, -15.0, 0.0),
                light: dvec3(1.0, 1.0, 2.5),
                point_light: true,
                srgb: false,
                ..plain
            },
        ]
    }

    pub fn flags(&self) -> String {
        format!(
            "{} --size {SIDE}x{SIDE} --msaa 1 --background 0,0,0 --fov 40 --eye {} --target 0,0,0 --scale {} --rotate {} --light-{} {}{}{}",
            if matches!(self.shape, Shape::Sphere) { "sphere:segments=256" } else { "plane" },
            list(self.eye),
            list(self.scale),
            list(self.rotate),
            if self.point_light { "pos" } else { "dir" },
            list(self.light),
            self.ortho.map_or(String::new(), |height| format!(" --ortho {height}")),
            if self.srgb { "" } else { " --no-srgb" },
        )
    }

    pub fn model(&self) -> DMat3 {
        let turn = |axis: DVec3| DQuat::from_axis_angle(axis, self.rotate.dot(axis).to_radians());
        DMat3::from_quat(turn(DVec3::Z) * turn(DVec3::Y) * turn(DVec3::X)) * DMat3::from_diagonal(self.scale)
    }

    /// Right, up and backward.
    pub fn axes(&self) -> DMat3 {
        let back = self.eye.normalize();
        let right = DVec3::Y.cross(back).normalize();
        DMat3::from_cols(right, back.cross(right), back)
    }

    pub fn ray(&self, x: u32, y: u32) -> (DVec3, DVec3) {
        let at = (dvec2(x.into(), y.into()) + 0.5) / f64::from(SIDE) * 2.0 - 1.0;
        let across = self.axes() * dvec3(at.x, -at.y, 0.0);
        match self.ortho {
            Some(height) => (self.eye + across * height / 2.0, -self.eye.normalize()),
            None => (self.eye, (across * 20f64.to_radians().tan() - self.eye.normalize()).normalize()),
        }
    }

    /// The surface at a point in the shape's own space.
    pub fn at(&self, p: DVec3) -> Hit {
        // Two directions in the surface, rightward and upward in the texture, and the outward one.
        let (uv, right, up, out) = match self.shape {
            Shape::Plane => (dvec2(p.x + 1.0, 1.0 - p.y) / 2.0, DVec3::X, DVec3::Y, DVec3::Z),
            Shape::Sphere => {
                (dvec2(0.5 + p.x.atan2(p.z) / TAU, p.y.acos() / PI), DVec3::Y.cross(p), p.cross(DVec3::Y.cross(p)), p)
            }
            Shape::Cone => {
                (dvec2((p.y.atan2(p.x) / TAU).rem_euclid(1.0), p.z), DVec3::Z.cross(p), -p, dvec3(p.x, p.y, -p.z))
            }
        };
        let (model, position) = (self.model(), self.model() * p);
        let v = if self.ortho.is_some() { self.eye } else { self.eye - position }.normalize();
        // No normal matrix here: the normal is at right angles to the two transformed directions.
        let across = (model * right).cross(model * up).normalize();
        let outward = across * across.dot(model * out).signum();
        let side = outward.dot(v).signum();
        let t = (model * right).normalize();
        Hit {
            position,
            object_normal: out.normalize() * side,
            uv,
            front: side > 0.0,
            t: t * side,
            b: (model * up).reject_from(t).normalize() * side,
            n: outward * side,
            v,
            l: if self.point_light { self.light - position } else { self.light }.normalize(),
        }
    }

    /// The nearest first.
    pub fn hits(&self, x: u32, y: u32) -> Vec<Hit> {
        let (origin, direction) = self.ray(x, y);
        let [o, d] = [origin, direction].map(|vector| self.model().inverse() * vector);
        let roots = |signs: DVec3, constant: f64| {
            let (a, b, c) = (d.dot(d * signs), o.dot(d * signs), o.dot(o * signs) - constant);
            [-1.0, 1.0].map(|sign| (-b + sign * (b * b - a * c).sqrt()) / a).to_vec()
        };
        let (mut distances, is_on): (Vec<f64>, fn(&DVec3) -> bool) = match self.shape {
            Shape::Sphere => (roots(DVec3::ONE, 1.0), |p| p.is_finite()),
            Shape::Cone => (roots(dvec3(1.0, 1.0, -1.0), 0.0), |p| (0.0..=1.0).contains(&p.z)),
            Shape::Plane => (vec![-o.z / d.z], |p| p.x.abs() <= 1.0 && p.y.abs() <= 1.0),
        };
        distances.sort_by(f64::total_cmp);
        distances.into_iter().map(|distance| o + d * distance).filter(is_on).map(|p| self.at(p)).collect()
    }

    /// What a per-vertex `value` gives at `hit`, across the plane's two triangles.
    pub fn interpolated(&self, hit: &Hit, value: impl Fn(&Hit) -> DVec3) -> DVec3 {
        let corner = |u: f64, v: f64| value(&self.at(dvec3(2.0 * u - 1.0, 1.0 - 2.0 * v, 0.0)));
        let (low, high) = (hit.uv.min_element(), hit.uv.max_element());
        let third = if hit.uv.x > hit.uv.y { corner(1.0, 0.0) } else { corner(0.0, 1.0) };
        corner(0.0, 0.0) * (1.0 - high) + third * (high - low) + corner(1.0, 1.0) * low
    }

    /// A colour that the user gave, as the formulas take it.
    pub fn given(&self, color: DVec3) -> DVec3 {
        if self.srgb {
            color.map(|c| if c <= 0.04045 { c / 12.92 } else { ((c + 0.055) / 1.055).powf(2.4) })
        } else {
            color
        }
    }

    pub fn stored(&self, color: DVec3) -> DVec3 {
        if self.srgb {
            color.map(|c| if c <= 0.0031308 { c * 12.92 } else { 1.055 * c.powf(1.0 / 2.4) - 0.055 })
        } else {
            color
        }
    }

    /// The share of interior pixels that are within 3/255 of `expected`.
    pub fn agreement(&self, image: &RgbaImage, expected: impl Fn(&[Hit]) -> DVec3) -> f64 {
        let (mut inside, mut near) = (0, 0);
        for (x, y, pixel) in image.enumerate_pixels().filter(|(x, y, _)| x.min(y) >= &2) {
            let hits = self.hits(x, y);
            if !hits.is_empty()
                && [(x - 2, y), (x + 2, y), (x, y - 2), (x, y + 2)]
                    .iter()
                    .all(|&(x, y)| self.hits(x, y).len() == hits.len())
            {
                let wanted = expected(&hits).clamp(DVec3::ZERO, DVec3::ONE) * 255.0;
                inside += 1;
                near += u32::from(
                    (dvec3(pixel[0].into(), pixel[1].into(), pixel[2].into()) - wanted).abs().max_element() <= 3.0,
                );
            }
        }
        assert!(inside > 1500, "only {inside} pixels show the shape");
        f64::from(near) / f64::from(inside)
    }

    /// On both drivers, each spec must match its formula on 99% of interior pixels.
    #[track_caller]
    pub fn check(&self, flags: &str, cases: &[(&str, Formula)]) {
        for lab in Lab::both() {
            write_textures(&lab);
            let specs: Vec<&str> = cases.iter().map(|(spec, _)| *spec).collect();
            for (image, (spec, formula)) in
                lab.render_each(&format!("{} {flags}", self.flags()), &specs).iter().zip(cases)
            {
                let is_data = spec.starts_with("normals") || spec.contains("show=normals");
                let share =
                    self.agreement(image, |hits| if is_data { formula(hits) } else { self.stored(formula(hits)) });
                assert!(share >= 0.99, "{spec}: {share:.3} of pixels agree, with {} on {:?}", self.flags(), lab.driver);
            }
        }
    }
}

/// The colour, from the surfaces along a ray.
pub type Formula<'a> = &'a dyn Fn(&[Hit]) -> DVec3;

/// Smooth textures that tile, so that filtering leaves them as their formulas have them.
pub fn albedo(uv: DVec2) -> DVec3 {
    dvec3(0.6 + 0.25 * (TAU * uv.x).sin(), 0.6 + 0.25 * (TAU * uv.y).sin(), 0.5)
}

pub fn map_normal(uv: DVec2) -> DVec3 {
    dvec3(0.15 + 0.25 * (TAU * uv.y).cos(), 0.3 + 0.2 * (TAU * uv.x).sin(), 1.0).normalize()
}

pub fn height(uv: DVec2) -> f64 {
    0.5 + 0.4 * (TAU * uv.x).cos() * (TAU * uv.y).cos()
}

pub const TEXTURES: &str = "--albedo albedo.png --normal-map normal.png";

pub fn texture(texel: impl Fn(DVec2) -> glam::DVec4) -> RgbaImage {
    RgbaImage::from_fn(256, 256, |x, y| {
        Rgba((texel((dvec2(x.into(), y.into()) + 0.5) / 256.0) * 255.0).to_array().map(|value| value.round() as u8))
    })
}

pub fn write_textures(lab: &Lab) {
    texture(|uv| albedo(uv).extend(1.0)).save(lab.path("albedo.png")).unwrap();
    texture(|uv| (map_normal(uv) * 0.5 + 0.5).extend(height(uv))).save(lab.path("normal.png")).unwrap();
}

pub fn blinn(n: DVec3, hit: &Hit, power: f64) -> f64 {
    if n.dot(hit.l) > 0.0 { n.dot((hit.l + hit.v).normalize()).max(0.0).powf(power) } else { 0.0 }
}

/// `phong` with its defaults.
pub fn phong(albedo: DVec3, n: DVec3, hit: &Hit) -> DVec3 {
    albedo * (0.1 + 0.8 * n.dot(hit.l).max(0.0)) + 0.4 * blinn(n, hit, 48.0)
}

pub fn as_normal(pixel: &Rgba<u8>) -> DVec3 {
    dvec3(pixel[0].into(), pixel[1].into(), pixel[2].into()) / 127.5 - 1.0
}
