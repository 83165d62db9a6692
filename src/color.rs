//! The sRGB transfer function (IEC 61966-2-1) and the way users write colours.

use crate::error::{Result, usage_error};

pub fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

pub fn linear_to_srgb(value: f32) -> f32 {
    if value <= 0.003_130_8 { value * 12.92 } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}

pub fn to_byte(value: f32) -> u8 {
    (value * 255.0).round() as u8
}

/// `r,g,b` in 0..1, or `#rrggbb`.
pub fn parse_color(text: &str) -> Result<[f64; 3]> {
    let channels: Option<Vec<f64>> = match text.trim().strip_prefix('#') {
        Some(hex) if hex.len() == 6 && hex.bytes().all(|digit| digit.is_ascii_hexdigit()) => (0..3)
            .map(|i| u8::from_str_radix(&hex[2 * i..2 * i + 2], 16).ok().map(|byte| f64::from(byte) / 255.0))
            .collect(),
        Some(_) => None,
        None => text.split(',').map(|part| part.trim().parse().ok()).collect(),
    };
    channels
        .and_then(|channels| <[f64; 3]>::try_from(channels).ok())
        .filter(|rgb| rgb.iter().all(|channel| (0.0..=1.0).contains(channel)))
        .ok_or_else(|| usage_error!("'{text}' is not a colour; write r,g,b in 0..1, or #rrggbb"))
}
