//! What a case buys: how far its image is from its comparison group's ground truth.

use std::sync::Arc;

use image::RgbImage;
use nv_flip::FlipImageFloat;
use serde::{Deserialize, Serialize};

use super::groups::GroundTruth;
use super::supersampling::{flip_map, supersampled_light};
use super::thumbnail::{jpeg_uri, over_grey};
use crate::error::Result;
use crate::render::{Case, RenderedImage, Renderer};
use crate::scene::View;

/// An image, and which of its pixels are not background.
struct Drawn {
    image: RgbImage,
    covered: Vec<bool>,
}

impl Drawn {
    fn new(renderer: &mut Renderer, case: &Case, image: RgbImage) -> Result<Self> {
        let cut_out = renderer.render(&case.scene, &case.variant, &View { background: None, ..case.view.clone() })?;
        Ok(Self { image, covered: cut_out.0.pixels().map(|pixel| pixel[3] > 0).collect() })
    }
}

/// Keeps the last ground truth, since the cases of a comparison group tend to follow each other.
#[derive(Default)]
pub struct Comparer(Option<(Case, Drawn)>);

impl Comparer {
    pub fn difference(
        &mut self,
        renderer: &mut Renderer,
        case: &Case,
        image: &RenderedImage,
        truth: &GroundTruth,
    ) -> Result<Difference> {
        let wanted = Case::new(
            &case.scene,
            truth.variant.clone(),
            &View { texture_format: truth.texture_format, ..case.view.clone() },
        );
        let is_wanted = |(last, _): &(Case, Drawn)| {
            Arc::ptr_eq(&last.scene, &wanted.scene)
                && last.view == wanted.view
                && last.variant.canonical() == truth.name()
        };
        let ideal = match self.0.take().filter(is_wanted) {
            Some((_, ideal)) => ideal,
            None => {
                let image = match truth.is_supersampled {
                    true => supersampled_light(renderer, &wanted)?,
                    false => over_grey(&renderer.render(&wanted.scene, &wanted.variant, &wanted.view)?.0),
                };
                Drawn::new(renderer, &wanted, image)?
            }
        };
        let measured = measure(&ideal, &Drawn::new(renderer, case, over_grey(&image.0))?);
        self.0 = Some((wanted, ideal));
        Ok(Difference { against: truth.name(), supersampled: truth.is_supersampled, ..measured })
    }
}

fn measure(truth: &Drawn, own: &Drawn) -> Difference {
    // Equal images give exactly 0, whatever FLIP's rounding.
    if truth.image == own.image {
        return Difference::default();
    }
    let map = flip_map(&truth.image, &own.image);
    let (mut sum, mut covered, mut changed, mut max_levels): (f64, u32, u32, u8) = Default::default();
    let (mut least, mut most): ([u32; 2], [u32; 2]) = ([u32::MAX; 2], [0; 2]);
    let pixels = truth.image.enumerate_pixels().zip(own.image.pixels()).zip(map.to_vec());
    for (index, (((x, y, a), b), error)) in pixels.enumerate() {
        let levels = a.0.iter().zip(b.0).fold(0, |most: u8, (a, b)| most.max(a.abs_diff(b)));
        if truth.covered[index] || own.covered[index] || levels > 0 {
            (sum, covered, changed) = (sum + f64::from(error), covered + 1, changed + u32::from(levels > 0));
            max_levels = max_levels.max(levels);
            (least, most) = ([least[0].min(x), least[1].min(y)], [most[0].max(x), most[1].max(y)]);
        }
    }
    Difference {
        mean: sum / f64::from(covered),
        max_levels,
        changed_share: f64::from(changed) / f64::from(covered),
        images: images(&truth.image, &own.image, &map, least, most),
        ..Difference::default()
    }
}

/// Cut to the covered pixels, and never scaled down, which would hide the change. Of a larger one, the middle.
fn images(
    truth: &RgbImage,
    own: &RgbImage,
    map: &FlipImageFloat,
    least: [u32; 2],
    most: [u32; 2],
) -> Option<DifferenceImages> {
    const LONGEST_SIDE: u32 = 900;
    let [width, height] = [0, 1].map(|axis| (most[axis] - least[axis] + 1).min(LONGEST_SIDE));
    let (left, top) = ((least[0] + most[0] + 1 - width) / 2, (least[1] + most[1] + 1 - height) / 2);
    let cut = |image: &RgbImage| jpeg_uri(&image::imageops::crop_imm(image, left, top, width, height).to_image(), 92);
    let colored = RgbImage::from_raw(own.width(), own.height(), map.apply_color_lut(&nv_flip::magma_lut()).to_vec())?;
    Some(DifferenceImages { case: cut(own)?, truth: cut(truth)?, map: cut(&colored)? })
}

/// How far a case's image is from its ground truth, over the pixels that either covers.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Difference {
    pub against: String,
    pub supersampled: bool,
    /// Of FLIP.
    pub mean: f64,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_background_does_not_thin_a_difference() {
        let square = |side: u32, level: u8| Drawn {
            image: RgbImage::from_fn(side, 40, |x, _| image::Rgb([if x < 40 { level } else { 0 }; 3])),
            covered: (0..side * 40).map(|index| index % side < 40).collect(),
        };
        let [narrow, wide] = [80, 400].map(|side| measure(&square(side, 100), &square(side, 130)));
        assert!(narrow.mean > 0.1 && (narrow.mean - wide.mean).abs() < 1e-6);
        assert_eq!((wide.max_levels, wide.changed_share), (30, 1.0));
    }
}
