//! The colours that a fragment shader writes.

use super::names::words;
use super::ports::{Port, ports};
use crate::shader::pixel_format::PixelFormat;
use crate::shader::spirv::{Decoration, Module, Op, StorageClass};
use crate::shader::storage::NumberKind;

#[derive(Debug, Clone)]
pub struct ColorOutput {
    pub name: String,
    /// As the source has it.
    pub location: u32,
    pub channels: u32,
    /// `Float`, `Unsigned` or `Signed`.
    pub kind: NumberKind,
}

impl ColorOutput {
    /// The format that holds all of its integers.
    pub fn integer_format(&self) -> Option<PixelFormat> {
        (self.kind != NumberKind::Float).then(|| PixelFormat::plain(self.channels.next_power_of_two(), self.kind, 4))
    }

    /// Whether its type or its name says that nobody looks at it.
    pub fn holds_data(&self) -> bool {
        const NAMES: [&str; 11] = [
            "normal", "normals", "position", "pos", "velocity", "motion", "depth", "height", "distance", "moments",
            "material",
        ];
        self.kind != NumberKind::Float || words(&self.name).iter().any(|word| NAMES.contains(&word.as_str()))
    }
}

/// One for each location that it writes, in order.
pub fn color_outputs(fragment: &Module) -> Vec<ColorOutput> {
    let mut all: Vec<ColorOutput> = Vec::new();
    for port in ports(fragment, StorageClass::Output).into_iter().filter(|port| port.is_used) {
        let (mut ty, mut channels) = (fragment.type_of(port.global.ty), 1);
        while let Some(outer) = ty.filter(|ty| ty.is(Op::TypeArray) || ty.is(Op::TypeVector)) {
            if outer.is(Op::TypeVector) {
                channels = outer.operands[2];
            }
            ty = fragment.type_of(outer.operands[1]);
        }
        let kind = match ty.and_then(|number| number.operands.get(2)) {
            None => NumberKind::Float,
            Some(0) => NumberKind::Unsigned,
            Some(_) => NumberKind::Signed,
        };
        for element in 0..port.size {
            let location = port.location.unwrap_or(0) + element;
            let name = match port.own_name() {
                own if own.is_empty() || own.starts_with(['@', '_']) || own.starts_with("entryPointParam") => {
                    format!("color{location}")
                }
                own if port.size > 1 => format!("{own}[{element}]"),
                own => own.to_owned(),
            };
            // Two outputs may each have some of a location's components.
            match all.iter_mut().find(|known| known.location == location) {
                Some(shared) => shared.channels += channels,
                None => all.push(ColorOutput { name, location, channels, kind }),
            }
        }
    }
    all
}

/// Closes the outputs that need no attachment. Returns those that were second sources for blending.
pub fn close_unattached(fragment: &mut Module) -> Vec<Port> {
    let mut second_sources: Vec<Port> = Vec::new();
    for port in ports(fragment, StorageClass::Output) {
        if !port.is_used {
            port.close(fragment);
        } else if fragment.decoration(port.global.id, Decoration::Index) == Some(&[1]) {
            port.close(fragment);
            second_sources.push(port);
        }
    }
    second_sources
}

/// Gives the `colors` the locations from 0 up, so that no attachment is left empty.
pub fn close_gaps(fragment: &mut Module, colors: &[ColorOutput]) {
    for port in ports(fragment, StorageClass::Output) {
        if let Some(index) = colors.iter().position(|color| color.location == port.location.unwrap_or(0)) {
            port.move_to(fragment, index as u32);
        }
    }
}
