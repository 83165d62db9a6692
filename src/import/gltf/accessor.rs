//! Reads glTF's typed arrays: interleaved, sparse, normalised or quantised.

use super::buffers::Buffers;
use super::document::{Accessor, item};
use crate::error::{Result, failure};
use crate::limits;

const BYTE: u32 = 5120;
const UNSIGNED_BYTE: u32 = 5121;
const SHORT: u32 = 5122;
const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;

/// Which elements of an accessor to read.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    /// How many the accessor must have.
    pub count: usize,
    /// In rising order. `None` is all of them.
    pub only: Option<&'a [u32]>,
}

/// Elements that are known to lie within their bytes.
struct Elements<'a> {
    bytes: &'a [u8],
    stride: usize,
    component_type: u32,
}

impl<'a> Elements<'a> {
    fn new(
        (view, stride): (&'a [u8], usize),
        offset: usize,
        count: usize,
        component_type: u32,
        components: usize,
    ) -> Result<Self> {
        let size = components
            * match component_type {
                BYTE | UNSIGNED_BYTE => 1,
                SHORT | UNSIGNED_SHORT => 2,
                UNSIGNED_INT | FLOAT => 4,
                other => {
                    return Err(failure!("{other} is not a component type; export the model again"));
                }
            };
        let stride = if stride == 0 { size } else { stride };
        let needed = count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride).saturating_add(size));
        let bytes = view.get(offset..offset.saturating_add(needed)).filter(|_| stride >= size);
        let bytes =
            bytes.ok_or_else(|| failure!("its {count} elements do not fit its buffer view; export the model again"))?;
        Ok(Self { bytes, stride, component_type })
    }

    #[inline]
    fn component(&self, element: usize, component: usize) -> f64 {
        let bytes = &self.bytes[element * self.stride..];
        match self.component_type {
            FLOAT => f32::from_le_bytes(bytes.as_chunks().0[component]).into(),
            UNSIGNED_INT => u32::from_le_bytes(bytes.as_chunks().0[component]).into(),
            UNSIGNED_SHORT => u16::from_le_bytes(bytes.as_chunks().0[component]).into(),
            SHORT => i16::from_le_bytes(bytes.as_chunks().0[component]).into(),
            UNSIGNED_BYTE => bytes[component].into(),
            _ => (bytes[component] as i8).into(),
        }
    }
}

impl Accessor {
    pub fn components(&self) -> usize {
        ["SCALAR", "VEC2", "VEC3", "VEC4"].iter().position(|&shape| shape == self.shape).map_or(16, |index| index + 1)
    }

    /// A vector may have numbers to spare, and a colour may lack its alpha.
    pub fn can_give(&self, wanted: usize) -> bool {
        let own = self.components();
        own == wanted || (own, wanted) == (3, 4) || (2 <= wanted && wanted < own && own <= 4)
    }

    /// A stored number as the value that it stands for.
    #[inline]
    pub fn value(&self, stored: f64) -> f32 {
        let largest: f64 = match (self.normalized, self.component_type) {
            (true, BYTE) => 127.0,
            (true, UNSIGNED_BYTE) => 255.0,
            (true, SHORT) => 32767.0,
            (true, UNSIGNED_SHORT) => 65535.0,
            _ => return stored as f32,
        };
        (stored / largest).max(-1.0) as f32
    }
}

impl Buffers<'_> {
    pub fn accessor(&self, index: usize) -> Result<&Accessor> {
        item(&self.document.accessors, index, "accessor")
    }

    /// All of an accessor whose count nothing else bounds.
    pub fn whole(&self, index: usize) -> Result<Selection<'static>> {
        let accessor = self.accessor(index)?;
        if accessor.buffer_view.is_none() {
            limits::UNSTORED_ELEMENTS.check(accessor.count)?;
        }
        Ok(Selection { count: accessor.count, only: None })
    }

    /// A fourth component that the accessor lacks is 1, as an RGB colour's alpha is.
    pub fn floats<const N: usize, T: From<[f32; N]> + Clone>(
        &self,
        index: usize,
        selection: Selection,
    ) -> Result<Vec<T>> {
        let accessor = self.accessor(index)?;
        if let Some(words) = self.packed::<N>(accessor, FLOAT, selection) {
            return Ok(words
                .iter()
                .map(|element| std::array::from_fn(|i| f32::from_le_bytes(element[i])).into())
                .collect());
        }
        self.read(index, selection, |stored: [Option<f64>; N]| {
            stored.map(|stored| stored.map_or(1.0, |stored| accessor.value(stored))).into()
        })
    }

    pub fn indices(&self, index: usize) -> Result<Vec<u32>> {
        let selection = self.whole(index)?;
        if let Some(words) = self.packed::<1>(self.accessor(index)?, UNSIGNED_INT, selection) {
            return Ok(words.iter().map(|&[word]| u32::from_le_bytes(word)).collect());
        }
        self.read(index, selection, |[stored]| stored.unwrap_or_default() as u32)
    }

    /// The usual case, which needs only a copy: a run of elements with `N` words of this type, and no gaps.
    fn packed<const N: usize>(
        &self,
        accessor: &Accessor,
        wanted: u32,
        selection: Selection,
    ) -> Option<&[[[u8; 4]; N]]> {
        let (view, stride) = self.view(accessor.buffer_view?).ok()?;
        let is_plain = accessor.component_type == wanted && accessor.components() == N && accessor.sparse.is_none();
        if !is_plain || ![0, 4 * N].contains(&stride) || selection.only.is_some() {
            return None;
        }
        let words: &[[u8; 4]] = view.get(accessor.byte_offset..)?.as_chunks().0;
        words.as_chunks().0.get(..accessor.count)?.get(..selection.count)
    }

    fn read<const N: usize, T: Clone>(
        &self,
        index: usize,
        selection: Selection,
        convert: impl Fn([Option<f64>; N]) -> T,
    ) -> Result<Vec<T>> {
        let accessor = self.accessor(index)?;
        let components = accessor.components();
        let read = || -> Result<Vec<T>> {
            if !accessor.can_give(N) || accessor.count < selection.count {
                let (count, shape, wanted) = (accessor.count, &accessor.shape, selection.count);
                return Err(failure!(
                    "it has {count} of {shape}, where {wanted} of {N} numbers are needed; export the model again"
                ));
            }
            let element = |from: &Elements, at: usize| {
                convert(std::array::from_fn(|i| (i < components).then(|| from.component(at, i))))
            };
            let length = selection.only.map_or(selection.count, <[u32]>::len);
            let mut values: Vec<T> = match accessor.buffer_view {
                Some(view) => {
                    let dense = Elements::new(
                        self.view(view)?,
                        accessor.byte_offset,
                        accessor.count,
                        accessor.component_type,
                        components,
                    )?;
                    (0..length).map(|at| element(&dense, selection.only.map_or(at, |only| only[at] as usize))).collect()
                }
                None => {
                    vec![convert(std::array::from_fn(|i| (i < components).then_some(0.0))); length]
                }
            };
            if let Some(sparse) = &accessor.sparse {
                let (at, new) = (&sparse.indices, &sparse.values);
                let places =
                    Elements::new(self.view(at.buffer_view)?, at.byte_offset, sparse.count, at.component_type, 1)?;
                let new = Elements::new(
                    self.view(new.buffer_view)?,
                    new.byte_offset,
                    sparse.count,
                    accessor.component_type,
                    components,
                )?;
                for entry in 0..sparse.count {
                    let place = places.component(entry, 0) as u32;
                    let place = selection.only.map_or(Some(place as usize), |only| only.binary_search(&place).ok());
                    if let Some(value) = place.and_then(|place| values.get_mut(place)) {
                        *value = element(&new, entry);
                    }
                }
            }
            Ok(values)
        };
        read().map_err(|error| error.at(format!("accessor {index}")))
    }
}
