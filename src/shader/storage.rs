//! What storage buffers and storage images hold, and what a shader does with them.

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Access {
    /// Plain loads. An atomic operation is counted apart.
    pub loads: bool,
    pub writes: bool,
    pub is_atomic: bool,
    /// It asks for the length of the buffer's open array, and so is likely to loop over all of it.
    pub measures: bool,
}

impl Access {
    /// Whether what it held before can change the result.
    pub fn reads(self) -> bool {
        self.loads || self.is_atomic
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumberKind {
    Float,
    Unsigned,
    Signed,
    /// An unsigned integer that stands for 0 to 1.
    Unorm,
    Snorm,
}

/// How one number is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Number {
    pub kind: NumberKind,
    pub bytes: u32,
}

impl Number {
    pub fn encode(self, value: f64, out: &mut [u8]) {
        let bits = 8 * self.bytes;
        let word: u64 = match (self.kind, self.bytes) {
            (NumberKind::Float, 2) => half::f16::from_f64(value).to_bits().into(),
            (NumberKind::Float, 4) => (value as f32).to_bits().into(),
            (NumberKind::Float, _) => value.to_bits(),
            (NumberKind::Unorm, _) => (value * ((1u64 << bits) - 1) as f64).round() as u64,
            (NumberKind::Snorm, _) => (value * ((1u64 << (bits - 1)) - 1) as f64).round() as i64 as u64,
            (NumberKind::Unsigned | NumberKind::Signed, _) => value.round() as i64 as u64,
        };
        out[..self.bytes as usize].copy_from_slice(&word.to_le_bytes()[..self.bytes as usize]);
    }

    pub fn decode(self, bytes: &[u8]) -> f64 {
        let word = bytes.iter().rev().fold(0u64, |word, &byte| word << 8 | u64::from(byte));
        let unused = 64 - 8 * self.bytes;
        let signed = ((word << unused) as i64 >> unused) as f64;
        match (self.kind, self.bytes) {
            (NumberKind::Float, 2) => half::f16::from_bits(word as u16).to_f64(),
            (NumberKind::Float, 4) => f32::from_bits(word as u32).into(),
            (NumberKind::Float, _) => f64::from_bits(word),
            (NumberKind::Signed, _) => signed,
            (NumberKind::Unsigned, _) => word as f64,
            (NumberKind::Unorm, _) => word as f64 / (u64::MAX >> unused) as f64,
            (NumberKind::Snorm, _) => (signed / (i64::MAX >> unused) as f64).max(-1.0),
        }
    }

    pub fn is_integer(self) -> bool {
        matches!(self.kind, NumberKind::Unsigned | NumberKind::Signed)
    }
}

/// The texels of a storage image.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StorageFormat {
    pub channels: u32,
    pub number: Number,
    /// False where the shader leaves the format to the program.
    pub is_declared: bool,
}

/// What a typed buffer holds, such as HLSL's `Buffer<float4>` or GLSL's `samplerBuffer`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Texels {
    pub format: StorageFormat,
    /// Its type allows stores.
    pub is_storage: bool,
}

impl Texels {
    pub fn layout(self) -> BufferLayout {
        let StorageFormat { channels, number, .. } = self.format;
        let element = Box::new(BufferLayout::Number(number));
        let texel = BufferLayout::Repeated { count: Some(channels), stride: number.bytes, element };
        BufferLayout::Repeated { count: None, stride: channels * number.bytes, element: Box::new(texel) }
    }
}

/// Where the numbers of a buffer, or of a part of one, lie.
#[derive(Debug, Clone, PartialEq)]
pub enum BufferLayout {
    Number(Number),
    Fields(Vec<Field>),
    /// An array, a vector or a matrix. The buffer's open array has no count.
    Repeated {
        count: Option<u32>,
        stride: u32,
        element: Box<BufferLayout>,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    pub offset: u32,
    pub layout: BufferLayout,
}

impl BufferLayout {
    /// With this many elements in its open array.
    pub fn bytes(&self, elements: u64) -> u64 {
        match self {
            Self::Number(number) => number.bytes.into(),
            Self::Fields(fields) => fields
                .iter()
                .map(|field| field.layout.bytes(elements).saturating_add(field.offset.into()))
                .max()
                .unwrap_or(0),
            Self::Repeated { count, stride, .. } => count.map_or(elements, u64::from).saturating_mul((*stride).into()),
        }
    }

    /// The bytes of one element of its open array, if it has one.
    pub fn open_stride(&self) -> Option<u64> {
        match self {
            Self::Fields(fields) => fields.last()?.layout.open_stride(),
            Self::Repeated { count: None, stride, .. } => Some(u64::from(*stride).max(1)),
            _ => None,
        }
    }

    /// Gives `visit` each number with its offset.
    pub fn for_each_number(&self, offset: u64, elements: u64, visit: &mut impl FnMut(u64, Number)) {
        match self {
            Self::Number(number) => visit(offset, *number),
            Self::Fields(fields) => fields
                .iter()
                .for_each(|field| field.layout.for_each_number(offset + u64::from(field.offset), elements, visit)),
            Self::Repeated { count, stride, element } => (0..count.map_or(elements, u64::from))
                .for_each(|index| element.for_each_number(offset + index * u64::from(*stride), elements, visit)),
        }
    }
}

/// Whether a file of this `length` may be a structure whose members end at `end`. Its own padding may follow them, and
/// SPIR-V does not tell its alignment.
pub fn is_padded_length(length: u64, end: u64) -> bool {
    (end..=end.next_multiple_of(16)).contains(&length)
        || [32, 64, 128, 256].map(|step| end.next_multiple_of(step)).contains(&length)
}
