//! A PLY file's header: its elements and their properties.

use crate::error::{Result, failure};
use crate::import::text::excerpt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BodyFormat {
    Text,
    LittleEndian,
    BigEndian,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    fn named(name: &str) -> Result<Self> {
        Ok(match name {
            "char" | "int8" => Self::I8,
            "uchar" | "uint8" => Self::U8,
            "short" | "int16" => Self::I16,
            "ushort" | "uint16" => Self::U16,
            "int" | "int32" => Self::I32,
            "uint" | "uint32" => Self::U32,
            "long" | "int64" => Self::I64,
            "ulong" | "uint64" => Self::U64,
            "float" | "float32" => Self::F32,
            "double" | "float64" => Self::F64,
            _ => {
                return Err(failure!("'{}' is not a PLY type; export the model again", excerpt(name)));
            }
        })
    }

    /// The value of a full colour channel.
    pub fn white(self) -> f64 {
        match self {
            Self::F32 | Self::F64 => 1.0,
            Self::U16 => 65535.0,
            _ => 255.0,
        }
    }
}

pub struct Property {
    pub name: String,
    pub scalar: Scalar,
    /// The type of a list's length.
    pub list: Option<Scalar>,
}

pub struct Element {
    pub name: String,
    pub count: u64,
    pub properties: Vec<Property>,
}

impl Element {
    pub fn find(&self, names: &[&str], list: bool) -> Option<usize> {
        self.properties
            .iter()
            .position(|property| names.contains(&property.name.as_str()) && property.list.is_some() == list)
    }
}

pub struct Header {
    pub encoding: BodyFormat,
    pub elements: Vec<Element>,
    pub texture_files: Vec<Vec<u8>>,
    /// Where the data starts.
    pub length: usize,
}

impl Header {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut header =
            Self { encoding: BodyFormat::Text, elements: Vec::new(), texture_files: Vec::new(), length: 0 };
        // Binary data may start with a line feed, so only the first line can say how lines end.
        let first_end = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(0);
        let lone_returns = matches!(bytes[first_end..], [b'\r', next, ..] if next != b'\n' && next != b'\r');
        for (index, line) in bytes.split_inclusive(|&byte| byte == if lone_returns { b'\r' } else { b'\n' }).enumerate()
        {
            header.length += line.len();
            let line = line.trim_ascii();
            if line.eq_ignore_ascii_case(b"end_header") {
                return Ok(header);
            }
            header.add_line(line).map_err(|error| error.at(format!("line {}", index + 1)))?;
        }
        Err(failure!("there is no end_header; the file is cut off or is not PLY, so export or download it again"))
    }

    fn add_line(&mut self, line: &[u8]) -> Result<()> {
        let lower = String::from_utf8_lossy(line).to_ascii_lowercase();
        let words: Vec<&str> = lower.split_whitespace().take(6).collect();
        let property = match words[..] {
            ["property", "list", length, scalar, name, ..] => (name, scalar, Some(Scalar::named(length)?)),
            ["property", scalar, name, ..] => (name, scalar, None),
            _ => return self.add_other_line(line, &lower, &words),
        };
        let element =
            self.elements.last_mut().ok_or_else(|| failure!("a property comes before any element; export it again"))?;
        element.properties.push(Property {
            name: property.0.to_owned(),
            scalar: Scalar::named(property.1)?,
            list: property.2,
        });
        Ok(())
    }

    fn add_other_line(&mut self, line: &[u8], lower: &str, words: &[&str]) -> Result<()> {
        const TEXTURE_FILE: &str = "texturefile";
        match *words {
            ["format", "ascii", ..] => self.encoding = BodyFormat::Text,
            ["format", "binary_little_endian", ..] => self.encoding = BodyFormat::LittleEndian,
            ["format", "binary_big_endian", ..] => self.encoding = BodyFormat::BigEndian,
            ["element", name, count, ..] if let Ok(count) = count.parse() => {
                self.elements.push(Element { name: name.to_owned(), count, properties: Vec::new() });
            }
            ["comment", TEXTURE_FILE, _, ..] => {
                let after = lower.find(TEXTURE_FILE).unwrap_or(0) + TEXTURE_FILE.len();
                self.texture_files.push(line.get(after..).unwrap_or_default().trim_ascii().to_vec());
            }
            ["format" | "element" | "property", ..] => {
                return Err(failure!("cannot read '{}'; export it again", excerpt(line)));
            }
            _ => {}
        }
        Ok(())
    }
}
