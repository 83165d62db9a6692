//! Each way of storing a normal map gives the same normal, and a height where one is read.

use std::fs::File;

use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage};
use image::{ImageBuffer, Luma, Rgb};
use tiff::encoder::{TiffEncoder, colortype};

use crate::support::{Lab, assert_near, project, share_differing};

const FACING: &str = "plane --eye 0,0,3 --ortho 2 --size 64x64 --msaa 1";
/// (0.51, 0.30, 0.81), as a colour.
const NORMAL: [u8; 3] = [192, 166, 230];
const SHOW_HEIGHT: &str = "#version 330\nin vec2 uv; uniform sampler2D height_map; out vec4 c;
    void main() { c = vec4(texture(height_map, uv).rrr, 1); }";

/// 2 by 2 pixels.
fn save_exr(lab: &Lab, file: &str, channels: &[(&str, [f32; 4])]) {
    let channels = channels.iter().map(|(name, values)| AnyChannel::new(*name, FlatSamples::F32(values.to_vec())));
    Image::from_channels((2, 2), AnyChannels::sort(channels.collect())).write().to_file(lab.path(file)).unwrap();
}

fn save_tiff<C: colortype::ColorType>(lab: &Lab, file: &str, samples: &[C::Inner])
where
    [C::Inner]: tiff::encoder::TiffValue,
{
    TiffEncoder::new(File::create(lab.path(file)).unwrap()).unwrap().write_image::<C>(2, 2, samples).unwrap();
}

#[test]
fn every_container_and_layout_gives_its_normal_in_every_format() {
    for lab in Lab::both() {
        lab.copy_fixtures("inputs");
        lab.write("zstd.ktx2", std::fs::read(project("tests/fixtures/seeds/ktx2")).unwrap());
        lab.write("etc1s.ktx2", std::fs::read(project("tests/fixtures/seeds/basis")).unwrap());
        save_exr(&lab, "signed.exr", &[("R", [0.506; 4]), ("G", [-0.302; 4]), ("B", [0.808; 4])]);
        save_exr(&lab, "layer.exr", &[("Normal.X", [0.506; 4]), ("Normal.Y", [-0.302; 4]), ("Normal.Z", [0.808; 4])]);
        save_exr(&lab, "two.exr", &[("R", [0.753; 4]), ("G", [0.651; 4])]);
        let mut big = TiffEncoder::new_big(File::create(lab.path("big.tif")).unwrap()).unwrap();
        big.write_image::<colortype::RGB32Float>(1, 1, &[0.753, 0.651, 0.904]).unwrap();
        // The normal's colour, by JPEG's formula.
        save_tiff::<colortype::YCbCr8>(&lab, "luma.tif", &[181, 156, 136].repeat(4));
        for file in [
            "normal_blue_0.png",
            "normal_x_in_alpha.png",
            "normal_bc5.dds",
            "normal.tif",
            "zstd.ktx2",
            "etc1s.ktx2",
            "signed.exr --flip-green",
            "layer.exr --flip-green",
            "two.exr",
            "big.tif",
            "luma.tif",
        ] {
            for format in ["file", "bc"] {
                let image = lab
                    .render(&format!("{FACING} -e normals:mapped=true --normal-map {file} --texture-format {format}"));
                assert_near(&image[(32, 32)], NORMAL);
            }
        }
        // Neither x in alpha nor a missing alpha is a height, so parallax shifts nothing.
        for file in ["normal_x_in_alpha.png", "normal_bc5.dds"] {
            let flags = format!("plane --eye 2,1,2 --size 64x64 --albedo wood.png --normal-map {file}");
            let images = lab.render_each(&flags, &["normal-map", "parallax:bump=0.2"]);
            assert_eq!(share_differing(&images[0], &images[1], 3), 0.0, "{file}");
        }
    }
}

#[test]
fn blocks_levels_and_sixteen_bits_reach_the_gpu() {
    let lab = Lab::new();
    lab.copy_fixtures("inputs");
    lab.write("zstd.ktx2", std::fs::read(project("tests/fixtures/seeds/ktx2")).unwrap());
    ImageBuffer::from_pixel(2, 2, Luma([30000u16])).save(lab.path("deep.png")).unwrap();
    for (flags, format, note) in [
        ("normal-map --normal-map normal_bc5.dds", "bc5", "two channels"),
        ("normal-map --normal-map normal_bc5.dds --texture-format rgba8", "rgba8", "two channels"),
        ("parallax --normal-map normal_bc5.dds", "rgba8", "integrated"),
        ("parallax --normal-map zstd.ktx2 --height-map deep.png", "rgba16", ""),
    ] {
        let ran = lab.ok(&format!("bench cube --size 8x8 --samples 1 --warmup 0 --export-json - -e {flags}"));
        assert_eq!(ran.json()["cases"][0]["textures"].as_array().unwrap().last().unwrap()["format"], format, "{flags}");
        ran.ends(0, &[note]);
    }
    assert!(lab.ok("inspect cube --normal-map normal.tif").text().contains("no height"));
}

#[test]
fn a_height_is_integrated_from_the_normals_unless_none_is_asked_for() {
    let lab = Lab::new();
    let wave = |x: u32| std::f32::consts::TAU * (x as f32 + 0.5) / 16.0;
    let normal = |x, _| {
        Rgb(glam::vec3(-0.4 * wave(x).cos(), 0.0, 1.0).normalize().to_array().map(|part| (127.5 * part + 128.0) as u8))
    };
    image::RgbImage::from_fn(64, 64, normal).save(lab.path("waves.png")).unwrap();
    lab.write("height.frag", SHOW_HEIGHT);
    let flags = format!("{FACING} -e height.frag --no-srgb --normal-map waves.png");
    for (x, _, pixel) in lab.render(&flags).enumerate_pixels() {
        assert!((f32::from(pixel[0]) / 255.0 - 0.5 - 0.5 * wave(x).sin()).abs() < 0.04, "{x}");
    }
    assert!(lab.render(&format!("{flags} --height-map none")).pixels().all(|pixel| pixel[0] == 128));
}

#[test]
fn a_height_map_of_one_channel_gives_its_heights_in_any_kind_of_number() {
    let lab = Lab::new();
    let heights = [0.0, 0.2, 0.6, 1.0];
    save_exr(&lab, "y.exr", &[("Y", heights)]);
    save_exr(&lab, "alpha.exr", &[("Height.V", heights), ("Height.A", [1.0; 4])]);
    save_exr(&lab, "metres.exr", &[("Z", heights.map(|height| 50.0 * height - 10.0))]);
    save_tiff::<colortype::Gray16>(&lab, "16.tif", &heights.map(|height| (65535.0 * height) as u16));
    save_tiff::<colortype::Gray32>(&lab, "32.tif", &heights.map(|height| (u32::MAX as f32 * height) as u32));
    save_tiff::<colortype::Gray32Float>(&lab, "float.tif", &heights);
    save_tiff::<colortype::Gray64Float>(&lab, "double.tif", &heights.map(f64::from));
    save_tiff::<colortype::GrayI16>(&lab, "metres.tif", &[-100, 0, 200, 400]);
    lab.write("height.frag", SHOW_HEIGHT);
    for file in ["y.exr", "alpha.exr", "metres.exr", "16.tif", "32.tif", "float.tif", "double.tif", "metres.tif"] {
        let flags = "plane --eye 0,0,3 --ortho 2 --size 2x2 --msaa 1 -e height.frag --no-srgb";
        let image = lab.render(&format!("{flags} --height-map {file}"));
        assert_eq!(image.pixels().map(|pixel| pixel[0]).collect::<Vec<_>>(), [0, 51, 153, 255], "{file}");
    }
    save_exr(&lab, "layers.exr", &[("Depth.Z", heights), ("Mist.Z", heights)]);
    save_exr(&lab, "odd.exr", &[("U", heights), ("V", heights)]);
    for (file, names) in [("layers.exr", "Depth, Mist"), ("odd.exr", "U, V")] {
        lab.run(&format!("render plane -e parallax --height-map {file} -o a.png")).ends(1, &[file, names, "save"]);
    }
}

#[test]
fn the_numbers_in_a_header_are_not_trusted() {
    let lab = Lab::new();
    let render_with = |seed: &str, offset: usize, number: &[u8]| {
        let mut bytes = std::fs::read(project("tests/fixtures/seeds").join(seed)).unwrap();
        bytes[offset..offset + number.len()].copy_from_slice(number);
        lab.write("changed", bytes);
        lab.run("render cube -e normal-map --normal-map changed --size 8x8 -o a.png")
    };
    let (layer_count, metadata_length, codebook_offset) = (32, 60, 64);
    render_with("basis", layer_count, &[0xff; 4]).ends(1, &["changed", "damaged"]);
    render_with("basis", codebook_offset, &[0xff; 8]).ends(1, &["changed", "damaged"]);
    // Its one entry, less the padding.
    render_with("basis", metadata_length, &35u32.to_le_bytes()).ends(0, &[]);
    let dwa_count = 0x1ae;
    render_with("exr", dwa_count, &(1u64 << 52).to_le_bytes()).ends(1, &["changed", "larger than its pixels"]);
}

#[test]
fn a_cut_off_container_names_its_file() {
    let lab = Lab::new();
    for name in ["dds", "ktx2", "basis", "exr"] {
        let whole = std::fs::read(project("tests/fixtures/seeds").join(name)).unwrap();
        lab.write(&format!("cut.{name}"), &whole[..whole.len() - 3]);
        lab.run(&format!("render cube -e normal-map --normal-map cut.{name} -o a.png"))
            .ends(1, &[&format!("cut.{name}"), "again"]);
    }
}
