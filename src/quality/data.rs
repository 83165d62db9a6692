//! Whether two frames have written the same data. Nobody looks at data, so it must agree within rounding.

use std::collections::BTreeMap;

use crate::render::Outputs;
use crate::render::outputs::{BufferOutput, ImageOutput, Purpose, WrittenImage};
use crate::shader::pixel_format::PixelFormat;
use crate::shader::storage::{BufferLayout, Number, NumberKind};

/// How far two numbers may lie apart, and still be the same but for rounding.
#[derive(Debug, Clone, Copy, Default)]
struct Rounding {
    absolute: f64,
    /// As a share of the numbers themselves, or of the usual size of their kind where they are nearer to 0.
    relative: f64,
}

/// Numbers of one kind: a channel of an image, or one member of all the elements of a buffer.
#[derive(Default)]
struct Column {
    rounding: Rounding,
    numbers: Vec<f64>,
}

/// An output of either kind.
enum Written<'a> {
    Image(&'a ImageOutput),
    Buffer(&'a BufferOutput),
}

/// What is compared beside the data that the frame leaves behind.
#[derive(Clone, Copy)]
pub struct Scope {
    pub depth: bool,
    /// The buffers that one pass hands to another, which two ways to the same result need not share.
    pub passed_buffers: bool,
}

impl Rounding {
    /// One level of 8 bits.
    const ALPHA: Self = Self { absolute: 1.01 / 255.0, relative: 0.002 };

    /// A long sum that is added up in another order moves by hundreds of a float's own steps.
    fn of_number(Number { kind, bytes }: Number) -> Self {
        let (absolute, relative) = match (kind, bytes) {
            (NumberKind::Unsigned | NumberKind::Signed, _) => (0.0, 0.0),
            (NumberKind::Unorm, _) => (1.01 / (256f64.powi(bytes as i32) - 1.0), 0.0),
            (NumberKind::Snorm, _) => (2.02 / (256f64.powi(bytes as i32) - 2.0), 0.0),
            (NumberKind::Float, 2) => (0.0, 2e-3),
            (NumberKind::Float, 4) => (0.0, 1e-4),
            (NumberKind::Float, _) => (0.0, 1e-12),
        };
        Self { absolute, relative }
    }

    fn of_format(format: PixelFormat) -> Self {
        match format {
            PixelFormat::Plain(plain) => Self::of_number(plain.number),
            PixelFormat::Srgb8 => Self { absolute: 1.01 / 3294.0, relative: 0.02 },
            PixelFormat::Rgb10a2 => Self { absolute: 1.01 / 1023.0, relative: 0.0 },
            PixelFormat::Rg11b10f => Self { absolute: 0.0, relative: 1.01 / 32.0 },
            // One step of the coarsest depth that a device may have.
            PixelFormat::Depth => Self { absolute: 1.01 / 65535.0, relative: 0.0 },
        }
    }
}

impl Column {
    /// The median size of its numbers that are not 0. A sum that cancels has the error of its terms.
    fn usual_size(&self) -> f64 {
        let step = self.numbers.len() / 1000 + 1;
        let sizes = self.numbers.iter().map(|number| number.abs()).filter(|size| size.is_normal()).step_by(step);
        crate::stats::quantile(&sizes.collect::<Vec<f64>>(), 0.5).unwrap_or(0.0)
    }

    /// The places at which `other` is further off than rounding explains.
    fn differing(&self, other: &Self) -> Vec<usize> {
        let (usual, [a, b]) = (self.usual_size(), [self.rounding, other.rounding]);
        let (absolute, relative) = (a.absolute.max(b.absolute), a.relative.max(b.relative));
        let agrees = |own: f64, found: f64| {
            own == found
                || (own.is_nan() && found.is_nan())
                || (own.is_finite() && (own - found).abs() <= absolute + relative * own.abs().max(usual))
        };
        (0..self.numbers.len()).filter(|&index| !agrees(self.numbers[index], other.numbers[index])).collect()
    }

    /// Whether `number` lies between those of the pixels around this one, as where a triangle's edge has moved.
    fn has_nearby(&self, index: usize, width: usize, number: f64) -> bool {
        let rows = [index.wrapping_sub(width), index, index + width];
        let around = || {
            rows.into_iter()
                .flat_map(|at| [at.wrapping_sub(1), at, at.wrapping_add(1)])
                .filter_map(|at| self.numbers.get(at))
        };
        around().any(|&own| own <= number) && around().any(|&own| own >= number)
    }
}

impl Written<'_> {
    fn is_alpha(&self) -> bool {
        matches!(self, Self::Image(image) if matches!(image.written.purpose, Purpose::Color { .. }))
    }

    /// The other shader may write no alpha, or have a name for its first colour that does not make that data.
    fn needs_twin(&self) -> bool {
        !self.is_alpha() && !matches!(self, Self::Image(image) if image.written.is_shown)
    }

    fn name(&self) -> String {
        match self {
            Self::Image(image) if self.is_alpha() => format!("the alpha of {}", image.written.name),
            Self::Image(image) => image.written.name.clone(),
            Self::Buffer(buffer) => buffer.name.clone(),
        }
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Self::Image(image) => &image.bytes,
            Self::Buffer(buffer) => &buffer.bytes,
        }
    }

    fn columns(&self) -> Vec<Column> {
        match self {
            Self::Image(ImageOutput { written, bytes, .. }) => {
                let (numbers, stride) = (written.format.decode(bytes), written.format.channels() as usize);
                let column = |channel: usize, rounding: Rounding| Column {
                    rounding,
                    numbers: numbers[channel..].iter().step_by(stride).copied().collect(),
                };
                match written.purpose {
                    Purpose::Color { .. } => vec![column(3, Rounding::ALPHA)],
                    _ => (0..written.channels as usize)
                        .map(|channel| column(channel, Rounding::of_format(written.format)))
                        .collect(),
                }
            }
            Self::Buffer(buffer) => {
                let mut columns: BTreeMap<u64, Column> = BTreeMap::new();
                add_numbers(buffer, &buffer.layout, [0, 0], &mut columns);
                columns.into_values().collect()
            }
        }
    }

    fn agrees_with(&self, other: &Self) -> bool {
        /// Of an image's pixels.
        const MOST_ON_EDGES: f64 = 0.001;
        if self.bytes() == other.bytes() {
            return true;
        }
        let (own, others) = (self.columns(), other.columns());
        let agrees = |(own, other): (&Column, &Column)| {
            if own.numbers.len() != other.numbers.len() {
                return false;
            }
            let differing = own.differing(other);
            match self {
                Self::Image(image) if image.written.is_drawn => {
                    differing.len() as f64 <= MOST_ON_EDGES * own.numbers.len() as f64
                        && differing
                            .iter()
                            .all(|&index| own.has_nearby(index, image.size[0] as usize, other.numbers[index]))
                }
                _ => differing.is_empty(),
            }
        };
        own.len() == others.len() && own.iter().zip(&others).all(agrees)
    }
}

/// `offset` is the place of this part of the buffer, and `first` is that of the same part in its array's first element.
fn add_numbers(
    buffer: &BufferOutput,
    layout: &BufferLayout,
    [offset, first]: [u64; 2],
    columns: &mut BTreeMap<u64, Column>,
) {
    match layout {
        BufferLayout::Number(number) => {
            let column =
                columns.entry(first).or_insert(Column { rounding: Rounding::of_number(*number), ..Column::default() });
            column.numbers.push(number.decode(&buffer.bytes[offset as usize..][..number.bytes as usize]));
        }
        BufferLayout::Fields(fields) => {
            for field in fields {
                add_numbers(
                    buffer,
                    &field.layout,
                    [offset, first].map(|start| start + u64::from(field.offset)),
                    columns,
                );
            }
        }
        BufferLayout::Repeated { count, stride, element } => {
            let is_vector = count.is_some_and(|count| count <= 4);
            for step in (0..count.map_or(buffer.elements(), u64::from)).map(|index| index * u64::from(*stride)) {
                add_numbers(buffer, element, [offset + step, if is_vector { first + step } else { first }], columns);
            }
        }
    }
}

/// The first colour, the other images, the depths, the buffers and the alphas of a frame.
/// Each kind is paired apart from the others.
fn kinds(outputs: &Outputs, scope: Scope) -> [Vec<Written<'_>>; 5] {
    let images = |is_wanted: &dyn Fn(&WrittenImage) -> bool| {
        outputs.images.iter().filter(|image| is_wanted(&image.written)).map(Written::Image).collect()
    };
    let is_result = |buffer: &&BufferOutput| {
        buffer.purpose == Purpose::Data || (scope.passed_buffers && buffer.purpose == Purpose::PassedOn)
    };
    [
        images(&|own| own.purpose == Purpose::Data && own.is_shown),
        images(&|own| own.purpose == Purpose::Data && !own.is_shown),
        images(&|own| own.purpose == Purpose::Depth && scope.depth),
        outputs.buffers.iter().filter(is_result).map(Written::Buffer).collect(),
        images(&|own| own.purpose == Purpose::Color { has_alpha: true }),
    ]
}

/// The names of the outputs that differ, or that only one of the two has. They are paired by name, or else in order.
pub fn differing_data(truth: &Outputs, own: &Outputs, scope: Scope) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (wanted, mut found) in kinds(truth, scope).into_iter().zip(kinds(own, scope)) {
        let wanted_names: Vec<String> = wanted.iter().map(Written::name).collect();
        for (one, name) in wanted.iter().zip(&wanted_names) {
            let twin = found.iter().position(|other| other.name() == *name);
            let twin = twin.or_else(|| found.iter().position(|other| !wanted_names.contains(&other.name())));
            if !twin.map_or(!one.needs_twin(), |twin| one.agrees_with(&found.remove(twin))) {
                names.push(name.clone());
            }
        }
        names.extend(found.iter().filter(|extra| extra.needs_twin()).map(Written::name));
    }
    names
}

/// Whether anything that two variants of one effect write has moved by more than the last bits of a float do.
pub fn has_changed(before: &Outputs, after: &Outputs) -> bool {
    /// Of the mean size of the numbers. A compiler that fuses other operations moves them by a tenth of this.
    const LEAST_CHANGE: f64 = 5e-7;
    let has_moved = |old: &[f64], new: &[f64]| {
        let pairs = || old.iter().zip(new).filter(|(old, new)| old.is_finite() && new.is_finite());
        let change: f64 = pairs().map(|(old, new)| (old - new).abs()).sum();
        change > LEAST_CHANGE * pairs().map(|(old, _)| old.abs()).sum::<f64>()
    };
    let light = |outputs: &Outputs| {
        let pixels = outputs.light.iter().flat_map(|light| &light.pixels);
        pixels.flat_map(|pixel| &pixel[..3]).map(|channel| channel.to_f64()).collect::<Vec<f64>>()
    };
    let columns = |outputs: &Outputs| {
        let all = kinds(outputs, Scope { depth: true, passed_buffers: true });
        all.iter().flatten().flat_map(Written::columns).collect::<Vec<Column>>()
    };
    has_moved(&light(before), &light(after))
        || columns(before).iter().zip(columns(after)).any(|(old, new)| has_moved(&old.numbers, &new.numbers))
}
