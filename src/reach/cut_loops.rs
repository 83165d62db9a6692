//! Whether the driver has cut a shader's loops short.

use std::sync::Arc;

use crate::effect::{Variant, catalogue};
use crate::error::Result;
use crate::flags::DEVICE;
use crate::render::{Overrides, Planned, Renderer};
use crate::scene::{Scene, View};
use crate::shader::description::{Shader, Source, Stage};
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Op, StorageClass};

pub fn warning(name: &str) -> String {
    format!(
        "{name}: lavapipe cut its loops short, at the driver's limit of 65,535 turns in all, so its image and its time are wrong; shorten the loops, or use another {DEVICE}"
    )
}

/// lavapipe allows a shader about 65,535 turns of its loops in all. After that, it silently ends every loop at its
/// first turn. So this draws a small image with a loop of two turns added at each shader's end, and sees if it gets both.
pub fn has_cut_loops(renderer: &mut Renderer, scene: &Scene, variant: &Variant, view: &View) -> Result<bool> {
    const WIDEST: u32 = 128;
    let has_loops = |shader: &Shader| shader.module().all(Op::LoopMerge).next().is_some();
    let mut shaders = variant.active_passes(false).flat_map(|(_, pass)| pass.program.stages());
    // The ranges of the built-in effects' parameters keep them under the limit.
    if !renderer.device.adapter.limits_loops || catalogue::is_built_in(&variant.effect.name) || !shaders.any(has_loops)
    {
        return Ok(false);
    }
    let mut rewrite = |_: usize, pass: &mut Planned| {
        let free = pass.program.first_free_binding();
        pass.program = Arc::new(pass.program.map(|shader| {
            if has_loops(shader) { with_loop_check(shader, free + shader.stage as u32) } else { shader.clone() }
        }));
    };
    let shrink = view.size[0].max(view.size[1]).div_ceil(WIDEST);
    let small = View { size: view.size.map(|side| side.div_ceil(shrink)), msaa: 1, frames: Some(1), ..view.clone() };
    let drawing = renderer.prepare_with(
        scene,
        variant,
        &small,
        Overrides { rewrite: Some(&mut rewrite), ..Overrides::default() },
    )?;
    renderer.draw(&drawing)?;
    for pass in 0..drawing.pass_names().count() {
        for stage in Stage::ALL {
            if renderer.counts(&drawing, pass, Source::Totals { stage, counters: 1 })?.get(1) == Some(&1) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// The buffer's first word is a zero that the compiler cannot see. The second is set if the loop is cut short.
fn with_loop_check(shader: &Shader, binding: u32) -> Shader {
    let mut module = shader.module();
    Writer::new(&mut module).call_at_exits(|writer| {
        let (buffer, uint, one) = (writer.buffer(binding), writer.uint, writer.number(1));
        let last_turn = writer.module.declare_variable(StorageClass::Private, uint, None);
        let zero = writer.header(buffer);
        let two = writer.with(Op::IAdd, zero, 2);
        writer.count_up_to(two, |writer, turn| writer.act(Op::Store, &[last_turn, turn]));
        let reached = writer.value(Op::Load, uint, &[last_turn]);
        let is_cut = writer.with(Op::INotEqual, reached, 1);
        writer.when(is_cut, |writer| {
            writer.atomic(Op::AtomicOr, buffer, one, one);
        });
    });
    shader.rewritten(&module, binding, &[Source::Totals { stage: shader.stage, counters: 1 }])
}
