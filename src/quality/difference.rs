//! What a case buys: how far its image is from its comparison group's ground truth.

use std::sync::Arc;

use image::RgbImage;
use nv_flip::FlipImageFloat;
use serde::{Deserialize, Serialize};

use super::coverage::covered_pixels;
use super::data::{Scope, differing_data};
use super::exposures::{Exposed, exposed};
use super::flicker::{flicker, next_frames};
use super::groups::GroundTruth;
use super::supersampling::supersampled_light;
use super::thumbnail::{jpeg_uri, over_grey};
use super::visibility::{REGION_SIDE, Region, VISIBLE_MEAN, VISIBLE_WORST, flip_map, worst_region};
use crate::effect::catalogue;
use crate::error::Result;
use crate::render::{Case, Reading, Renderer};
use crate::scene::View;

/// An image, and which of its pixels are not background.
pub struct Drawn {
    pub image: RgbImage,
    pub covered: Vec<bool>,
}

impl Drawn {
    pub fn new(renderer: &mut Renderer, case: &Case) -> Result<Self> {
        let mut drawing = renderer.prepare(&case.scene, &case.variant, &case.view)?;
        let image = renderer.draw(&drawing)?;
        Ok(Self { image: over_grey(&image.0), covered: covered_pixels(renderer, &mut drawing, case, &image)? })
    }
}

/// Keeps the last ground truth, since the cases of a comparison group tend to follow each other.
#[derive(Default)]
pub struct Comparer(Option<Ideal>);

struct Ideal {
    case: Case,
    drawn: Drawn,
    /// Its frames in slow motion, once a case has needed them.
    frames: Vec<RgbImage>,
}

fn image_of(renderer: &mut Renderer, case: &Case, is_supersampled: bool) -> Result<RgbImage> {
    if is_supersampled {
        return supersampled_light(renderer, case);
    }
    Ok(over_grey(&renderer.render(&case.scene, &case.variant, &case.view)?.0))
}

/// `first` is the case's own image.
fn in_slow_motion(
    renderer: &mut Renderer,
    case: &Case,
    first: &RgbImage,
    is_supersampled: bool,
) -> Result<Vec<RgbImage>> {
    let later = next_frames(case).into_iter().map(|frame| image_of(renderer, &frame, is_supersampled));
    [Ok(first.clone())].into_iter().chain(later).collect()
}

impl Comparer {
    pub fn difference(
        &mut self,
        renderer: &mut Renderer,
        case: &Case,
        own: &Drawn,
        truth: &GroundTruth,
    ) -> Result<Difference> {
        let wanted = Case::new(
            &case.scene,
            truth.variant.clone(),
            &View { texture_format: truth.texture_format, ..case.view.clone() },
        );
        let is_wanted = |Ideal { case: last, .. }: &Ideal| {
            Arc::ptr_eq(&last.scene, &wanted.scene)
                && last.view == wanted.view
                && last.variant.canonical() == truth.variant.canonical()
        };
        let (ideal, mut frames) = match self.0.take().filter(is_wanted) {
            Some(Ideal { drawn, frames, .. }) => (drawn, frames),
            None if truth.is_supersampled => {
                (Drawn { image: supersampled_light(renderer, &wanted)?, ..Drawn::new(renderer, &wanted)? }, Vec::new())
            }
            None => (Drawn::new(renderer, &wanted)?, Vec::new()),
        };
        let mut measured = Difference::between(&ideal, own, true);
        let covered: Vec<bool> = ideal.covered.iter().zip(&own.covered).map(|(a, b)| *a || *b).collect();
        let is_itself = wanted.view == case.view && wanted.variant.canonical() == case.variant.canonical();
        if !measured.visible && !truth.is_supersampled && !is_itself {
            measured = hidden_difference(renderer, [&wanted, case], measured, &covered)?;
        }
        measured.flicker = Some(0.0);
        if truth.is_supersampled || !is_itself {
            if frames.is_empty() {
                frames = in_slow_motion(renderer, &wanted, &ideal.image, truth.is_supersampled)?;
            }
            let own_frames = in_slow_motion(renderer, case, &own.image, false)?;
            let both_move = frames.len() > 1 && own_frames.len() > 1;
            measured.flicker = both_move.then(|| flicker(&frames, &own_frames, &covered));
        }
        self.0 = Some(Ideal { case: wanted, drawn: ideal, frames });
        Ok(Difference { against: truth.name(), supersampled: truth.is_supersampled, ..measured })
    }
}

/// Looks for what one image of 8 bits does not show: in the other outputs, past white, and at later moments. `measured`
/// is the difference of those images, and `covered` has the pixels that either covers.
fn hidden_difference(
    renderer: &mut Renderer,
    cases: [&Case; 2],
    measured: Difference,
    covered: &[bool],
) -> Result<Difference> {
    const LATER_SECONDS: [f64; 6] = [0.0, 1.3, 4.7, 13.9, 41.3, 127.1];
    let moments = if cases.iter().any(|case| case.moves()) { LATER_SECONDS.len() } else { 1 };
    // The depth of two effects may run in opposite ways, and follows from the model unless a shader writes its own.
    let writes_depth = |case: &&Case| {
        let mut passes = case.variant.active_passes(false);
        !catalogue::is_built_in(&case.variant.effect.name)
            && passes.any(|(_, pass)| pass.program.last().replaces_depth())
    };
    let scope = Scope { depth: cases.iter().any(writes_depth), passed_buffers: false };
    for &seconds in &LATER_SECONDS[..moments] {
        let mut outputs = |case: &Case| renderer.outputs_of(&case.later(seconds), Reading::Unclamped);
        let (truth, own) = (outputs(cases[0])?, outputs(cases[1])?);
        let when = if seconds > 0.0 { format!(" after {seconds} s") } else { String::new() };
        let data = differing_data(&truth, &own, scope);
        if !data.is_empty() {
            return Ok(Difference {
                visible: true,
                differs_in: data.into_iter().map(|name| name + &when).collect(),
                ..measured
            });
        }
        for Exposed { exposure, truth, own } in exposed(&truth, &own).into_iter().skip(usize::from(seconds == 0.0)) {
            let [truth, own] = [truth, own].map(|image| Drawn { image, covered: covered.to_vec() });
            let found = Difference::between(&truth, &own, true);
            if found.visible {
                let under = if exposure == 1.0 { String::new() } else { format!(" at an exposure of {exposure}") };
                return Ok(Difference { differs_in: vec![format!("its colour{under}{when}")], ..found });
            }
        }
    }
    Ok(measured)
}

/// How far a case's image is from its ground truth, over the pixels that either covers.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Difference {
    pub against: String,
    pub supersampled: bool,
    /// The mean FLIP error.
    pub mean: f64,
    /// The mean FLIP error of the worst small region.
    pub worst: Option<f64>,
    /// That region's top left pixel.
    pub worst_at: Option<[u32; 2]>,
    /// How much the error changes from frame to frame in slow motion. `None` where nothing can move.
    pub flicker: Option<f64>,
    /// The verdict, from `mean` and `worst`, and from the other outputs.
    pub visible: bool,
    /// In words, what differs although the two images look the same.
    pub differs_in: Vec<String>,
    pub max_levels: u8,
    pub changed_share: f64,
    /// `None` where the two are the same.
    #[serde(rename = "pictures")]
    pub images: Option<DifferenceImages>,
}

/// JPEGs, as data URIs.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct DifferenceImages {
    pub case: String,
    pub truth: String,
    pub map: String,
}

impl Difference {
    /// A filter against aliasing is there to stop flicker, and blurs a still image to do so.
    pub fn ranks_by_flicker(&self) -> bool {
        self.supersampled && self.flicker.is_some()
    }

    /// Less is better.
    pub fn rank(&self) -> f64 {
        self.flicker.filter(|_| self.ranks_by_flicker()).unwrap_or(self.mean)
    }

    pub fn between(truth: &Drawn, own: &Drawn, with_images: bool) -> Self {
        // Equal images give exactly 0, whatever FLIP's rounding.
        if truth.image == own.image {
            return Self { worst: Some(0.0), ..Self::default() };
        }
        let map = flip_map(&truth.image, &own.image);
        let errors = map.to_vec();
        let (mut sum, mut covered, mut changed, mut max_levels): (f64, u32, u32, u8) = Default::default();
        let (mut least, mut most): ([u32; 2], [u32; 2]) = ([u32::MAX; 2], [0; 2]);
        let pixels = truth.image.enumerate_pixels().zip(own.image.pixels()).zip(errors.iter().copied());
        for (index, (((x, y, a), b), error)) in pixels.enumerate() {
            let levels = a.0.iter().zip(b.0).fold(0, |most: u8, (a, b)| most.max(a.abs_diff(b)));
            if truth.covered[index] || own.covered[index] || levels > 0 {
                (sum, covered, changed) = (sum + f64::from(error), covered + 1, changed + u32::from(levels > 0));
                max_levels = max_levels.max(levels);
                (least, most) = ([least[0].min(x), least[1].min(y)], [most[0].max(x), most[1].max(y)]);
            }
        }

        let (mean, worst) = (sum / f64::from(covered), worst_region(&errors, own.image.dimensions().into()));
        Self {
            mean,
            worst: Some(worst.error),
            worst_at: Some(worst.corner),
            visible: mean >= VISIBLE_MEAN || worst.error >= VISIBLE_WORST,
            max_levels,
            changed_share: f64::from(changed) / f64::from(covered),
            images: with_images.then(|| images(&truth.image, &own.image, &map, [least, most], worst)).flatten(),
            ..Self::default()
        }
    }
}

/// Cut to the covered pixels, which run from `least` to `most`, and never scaled down, which would hide the
/// change. Of a larger area, the part around the `worst` region, which has a frame drawn around it.
fn images(
    truth: &RgbImage,
    own: &RgbImage,
    map: &FlipImageFloat,
    [least, most]: [[u32; 2]; 2],
    worst: Region,
) -> Option<DifferenceImages> {
    const LONGEST_SIDE: u32 = 900;
    const FRAME_REACH: u32 = 2 * REGION_SIDE;
    let center = worst.corner.map(|at| at + REGION_SIDE / 2);
    let size = [0, 1].map(|axis| (most[axis] - least[axis] + 1).min(LONGEST_SIDE));
    let corner =
        [0, 1].map(|axis| center[axis].saturating_sub(size[axis] / 2).clamp(least[axis], most[axis] + 1 - size[axis]));
    let cut = |image: &RgbImage| {
        let part = RgbImage::from_fn(size[0], size[1], |x, y| {
            let (x, y) = (corner[0] + x, corner[1] + y);
            let distance = x.abs_diff(center[0]).max(y.abs_diff(center[1]));
            if (FRAME_REACH..FRAME_REACH + 2).contains(&distance) { image::Rgb([0, 255, 255]) } else { image[(x, y)] }
        });
        jpeg_uri(&part, 92)
    };
    let colored = RgbImage::from_raw(own.width(), own.height(), map.apply_color_lut(&nv_flip::magma_lut()).to_vec())?;
    Some(DifferenceImages { case: cut(own)?, truth: cut(truth)?, map: cut(&colored)? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_background_does_not_thin_a_difference() {
        let square = |side: u32, level: u8| Drawn {
            image: RgbImage::from_fn(side, 40, |x, _| image::Rgb([if x < 40 { level } else { 0 }; 3])),
            covered: (0..side * 40).map(|index| index % side < 40).collect(),
        };
        let [narrow, wide] = [80, 400].map(|side| Difference::between(&square(side, 100), &square(side, 130), false));
        assert!(narrow.mean > 0.1 && (narrow.mean - wide.mean).abs() < 1e-6);
        assert_eq!((wide.max_levels, wide.changed_share), (30, 1.0));
    }
}
