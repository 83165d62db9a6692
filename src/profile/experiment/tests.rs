//! Every experiment must be valid SPIR-V, and one that repeats work must leave the image as it was.
//! `doctor --full` holds the measured shares against edits of the source.

use std::sync::Arc;

use super::*;
use crate::reach::cost::{Cost, Prices};
use crate::reach::places::placed;
use crate::render::{Outputs, Overrides, Planned, Reading, RenderedImage, TargetOptions};
use crate::shader::description::{Shader, Stage};
use crate::testing::validating;
use crate::{Renderer, Scene, Variant, View};

const SHADER: &str = "float seed; struct Hit { float t; vec2 at; bool found; };
float random() { seed = fract(seed * 7.3 + 0.37); return seed; }
void turn(inout vec2 p, float a, out float c) { c = cos(a); p = mat2(c, sin(a), -sin(a), c) * p; }
float map(vec2 p) { p.x = abs(p.x); return length(p) - 0.3 + 0.05 * sin(9.0 * p.y); }
Hit march(vec2 o, vec2 d) { Hit h; for (int i = 0; i < 20; i++) { float s = map(o + h.t * d); h.found = s < 0.01; if (h.found) break; h.t += s * 0.9; } h.at = o + h.t * d; return h; }
vec3 glow(vec3 p) { for (int i = 0; i < 40; i++) p = abs(p.yzx) / (dot(p, p) + 0.5) - 0.6; return p; }
void mainImage(out vec4 o, vec2 f) {
    vec2 uv = f / iResolution.xy * 2.0 - 1.0; float c, whole; seed = f.x / 64.0;
    turn(uv, random() * 0.2 + random() * 0.1, c);
    Hit h = march(uv, normalize(vec2(0.3, 1.0) - uv));
    vec2 shifted = sin(uv * 3.0) + cos(uv.yx * 2.0);
    o = texture(iChannel0, shifted) * modf(c * 3.0, whole);
    o.rgb += 0.2 * cos(glow(vec3(h.at, c)) * 0.1) + float(int(f.x) * 3 / 7 % 2) * 0.1;
}";

fn of_line(shader: &Shader, line: u32) -> Selection {
    let module = shader.module();
    let prices = Prices::new(&module);
    let own = placed(&module, &shader.file)
        .into_iter()
        .filter(|found| found.place.line == line && prices.of(found.instruction) != Cost::default());
    Selection::Instructions(own.map(|found| found.instruction).collect())
}

fn toy() -> Variant {
    let file = tempfile::Builder::new().suffix(".glsl").tempfile().unwrap();
    std::fs::write(&file, SHADER).unwrap();
    Variant::parse(file.path().to_str().unwrap()).unwrap()
}

#[test]
fn work_is_removed_only_where_nothing_is_steered_by_it() {
    let toy = toy();
    let shader = toy.effect.passes[0].program.last();
    let technique = |line| of_line(shader, line).technique(&shader.module(), false).unwrap();
    // These decide the march's branches, and the texture's coordinates.
    assert_eq!([2, 3, 4, 5, 11].map(technique), [Technique::Repeated; 5]);
    // A loop that is all on one line goes with that line.
    assert_eq!([6, 12].map(technique), [Technique::Removed; 2]);
    assert_eq!(of_line(shader, 12).technique(&shader.module(), true), Some(Technique::Repeated));
}

fn draw(renderer: &mut Renderer, variant: &Variant, stage: Stage, edit: &dyn Fn(&mut Module)) -> RenderedImage {
    outputs(renderer, variant, stage, edit).image
}

fn outputs(renderer: &mut Renderer, variant: &Variant, stage: Stage, edit: &dyn Fn(&mut Module)) -> Outputs {
    let mut rewrite = |_, pass: &mut Planned| {
        pass.program = Arc::new(pass.program.map(|shader| {
            let mut module = shader.module();
            if shader.stage == stage {
                edit(&mut module);
            }
            Shader { spirv: module.words(), ..shader.clone() }
        }));
    };
    let (scene, view) =
        (Scene::load("cube", &Default::default()).unwrap(), View { size: [24, 24], msaa: 1, ..View::default() });
    let targets = TargetOptions { set: 0, reading: Reading::Everything };
    let drawing = renderer
        .prepare_with(&scene, variant, &view, Overrides { rewrite: Some(&mut rewrite), targets, ..Default::default() })
        .unwrap();
    renderer.outputs(&drawing).unwrap()
}

#[test]
fn every_experiment_is_valid_and_repeating_changes_no_pixel() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let parallax = Variant::parse("parallax:method=occlusion:shadow=true").unwrap();
    for (variant, stage) in [(toy(), Stage::Fragment), (parallax.clone(), Stage::Fragment), (parallax, Stage::Vertex)] {
        let shader = variant.effect.passes[0].program.stage(stage).unwrap().clone();
        let (module, original) = (shader.module(), draw(&mut renderer, &variant, stage, &|_| ()));
        let lines: std::collections::BTreeSet<u32> = placed(&module, "").iter().map(|found| found.place.line).collect();
        let lines: Vec<Selection> = lines.into_iter().map(|line| of_line(&shader, line)).collect();
        let functions: Vec<Selection> = module
            .all(Op::Function)
            .map(|found| Selection::Calls { function: found.operands[1], only: None })
            .collect();
        for change in [Change::Repeat, Change::JoinOnly] {
            for selections in [&lines, &functions] {
                let image = draw(&mut renderer, &variant, stage, &|module| {
                    selections.iter().for_each(|selection| selection.apply(module, change, false))
                });
                let furthest = image.rgba().iter().zip(original.rgba()).map(|(a, b)| a.abs_diff(*b)).max();
                assert!(furthest <= Some(1), "{variant}, {change:?}: {furthest:?}");
            }
        }
        for selection in lines
            .iter()
            .chain(&functions)
            .filter(|selection| selection.technique(&module, stage == Stage::Vertex) == Some(Technique::Removed))
            .take(6)
        {
            draw(&mut renderer, &variant, stage, &|module| selection.apply(module, Change::Remove, false));
        }
    }
    assert!(
        draw(&mut renderer, &toy(), Stage::Fragment, &make_constant).rgba()[..3]
            .iter()
            .all(|byte| (127..=128).contains(byte))
    );
    assert!(
        draw(&mut renderer, &toy(), Stage::Fragment, &shrink_textures)
            != draw(&mut renderer, &toy(), Stage::Fragment, &|_| ())
    );
    renderer.close().unwrap();
}

#[test]
fn every_memory_access_can_be_removed_and_repeating_one_changes_no_output() {
    let shader = "#version 450
        layout(local_size_x = 8, local_size_y = 8) in; struct P { vec3 at; float w; }; shared uint busy;
        layout(binding = 0) buffer In { P points[]; }; layout(binding = 1) buffer Out { uint total, most; float sums[]; };
        layout(binding = 2, rgba8) uniform image2D picture; layout(binding = 3, r32ui) uniform uimage2D counts;
        void main() { ivec2 at = ivec2(gl_GlobalInvocationID); uint i = at.y * 24 + at.x;
            P p = points[i];
            sums[i] += p.w;
            atomicAdd(total, 1u);
            atomicMax(most, i);
            atomicOr(busy, i);
            imageAtomicAdd(counts, at / 2, i);
            imageStore(picture, at, imageLoad(picture, at) + vec4(p.at, 1)); }";
    let file = tempfile::Builder::new().suffix(".comp").tempfile().unwrap();
    std::fs::write(&file, shader).unwrap();
    let (variant, mut renderer) =
        (Variant::parse(file.path().to_str().unwrap()).unwrap(), Renderer::new(&validating()).unwrap());
    let mut written = |edit: &dyn Fn(&mut Module)| {
        let outputs = outputs(&mut renderer, &variant, Stage::Compute, edit);
        let images = outputs.images.into_iter().map(|image| image.bytes);
        images.chain(outputs.buffers.into_iter().map(|buffer| buffer.bytes)).collect::<Vec<Vec<u8>>>()
    };
    let (original, shader) = (written(&|_| ()), variant.effect.passes[0].program.last());
    for line in 6..=12 {
        let selection = of_line(shader, line);
        assert_eq!(selection.technique(&shader.module(), false), Some(Technique::Removed), "{line}");
        for change in [Change::Repeat, Change::JoinOnly, Change::Remove] {
            let is_same = written(&|module| selection.apply(module, change, false)) == original;
            assert_eq!(is_same, change != Change::Remove || line == 10, "{line}: {change:?}");
        }
    }
    renderer.close().unwrap();
}

#[test]
fn of_work_that_steers_one_branch_only_that_part_is_repeated() {
    let shader = "#version 450
        layout(location = 0) in vec3 n; layout(location = 0) out vec4 o;
        void main() { o = vec4(0);
            float facing = n.z * n.z - 0.5; if (facing > 0.0) o.rgb = pow(sin(n * 3.0), cos(n)) * exp(n) + facing; }";
    let file = tempfile::Builder::new().suffix(".frag").tempfile().unwrap();
    std::fs::write(&file, shader).unwrap();
    let variant = Variant::parse(file.path().to_str().unwrap()).unwrap();
    let shader = variant.effect.passes[0].program.last();
    let (whole, module) = (of_line(shader, 4), shader.module());
    assert_eq!(whole.technique(&module, false), Some(Technique::Repeated));
    let techniques = whole.split(&module, false).unwrap().map(|part| part.technique(&module, false));
    assert_eq!(techniques, [Some(Technique::Removed), Some(Technique::Repeated)]);
    assert!(whole.split(&module, true).is_none());
}
