//! An effect's parameters: their types, ranges and values, and conditions on them.

use super::spec::Setting;
use crate::color::parse_color;
use crate::error::{Result, suggest, usage_error};
use crate::input::record_input;
use crate::shader::description::{Member, ValueType};
use crate::shader::recipe::{self, Macros};

#[derive(Debug, Clone, PartialEq)]
pub enum ParamType {
    Number,
    Integer,
    /// Two to four numbers.
    Vector(usize),
    Color,
    Bool,
    Choice(Vec<String>),
    /// Column by column.
    Matrix {
        columns: usize,
        rows: usize,
    },
    Texture,
    /// The contents of a storage buffer.
    Buffer,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// Goes into a uniform block, so it can change without a new pipeline.
    Numbers(Vec<f64>),
    /// Becomes a specialization constant: a choice's index, or 0 and 1 for false and true.
    Choice(usize),
    File(String),
    /// normlab supplies it: a texture of the model's, or a number such as the time.
    Auto,
}

/// What the value of an input rests on. A time is only as sure as its inputs are.
#[derive(Debug, Clone, PartialEq)]
pub enum Basis {
    /// A spec, `effect.toml` or the shader itself has given it.
    Given,
    /// normlab supplies it, as it does a matrix or the model's albedo.
    KnownByName,
    Guessed(Guess),
    /// No shader reads it, so its value does not matter.
    Unread,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Guess {
    /// Or the identity, for a matrix.
    Zero,
    /// A value that shows something, such as white for `lightColor`.
    FromName,
    /// A texture of normlab's, in place of the file that the shader was written for.
    StandIn { wanted: Option<String> },
    /// Numbers from a seed, in a storage buffer.
    Seeded,
}

#[derive(Debug, Clone)]
pub struct Param {
    pub name: String,
    pub ty: ParamType,
    pub default: Value,
    pub range: [f64; 2],
    /// The useful part of the range, for the viewer.
    pub slider: [f64; 2],
    pub help: String,
    /// What its default rests on.
    pub basis: Basis,
    /// Its number is a specialization constant.
    pub specializes: bool,
    /// `effect.toml` has a `[[param]]` for it.
    pub is_declared: bool,
    /// Other names that mean it.
    pub aliases: Vec<String>,
}

pub const WIDEST_RANGE: [f64; 2] = [-1e9, 1e9];

impl Param {
    pub fn new(name: &str, ty: ParamType, default: Value, help: &str) -> Self {
        let (name, help) = (name.to_owned(), help.to_owned());
        Self {
            name,
            ty,
            default,
            range: WIDEST_RANGE,
            slider: [0.0, 1.0],
            help,
            basis: Basis::Given,
            specializes: false,
            is_declared: false,
            aliases: Vec::new(),
        }
    }

    /// For a uniform that no `effect.toml` declares.
    pub fn from_member(member: &Member) -> Option<Self> {
        let ty = match member.ty {
            ValueType::Float(1) => ParamType::Number,
            ValueType::Int(1) | ValueType::Uint(1) => ParamType::Integer,
            ValueType::Float(count) | ValueType::Int(count) | ValueType::Uint(count) => {
                ParamType::Vector(count as usize)
            }
            ValueType::Matrix { columns, rows, .. } => {
                ParamType::Matrix { columns: columns as usize, rows: rows as usize }
            }
            ValueType::Bool | ValueType::Other(_) => return None,
        };
        let default = Value::Numbers(match ty {
            ParamType::Matrix { columns, rows } => diagonal(columns, rows, 1.0),
            _ => vec![0.0; member.ty.count()],
        });
        let mut param = Self {
            basis: Basis::Guessed(Guess::Zero),
            ..Self::new(&member.name, ty, default, "A uniform of the shader.")
        };
        if !matches!(member.ty, ValueType::Float(_)) {
            param.slider[1] = 16.0;
        }
        if matches!(member.ty, ValueType::Uint(_)) {
            param.range = [0.0, u32::MAX.into()];
        }
        Some(param)
    }

    pub fn setting(&self, value: &Value) -> Setting {
        Setting::new(&self.name, &self.show(value))
    }

    /// Whether a new value needs only new bytes in a uniform block.
    pub fn is_uniform(&self) -> bool {
        !self.specializes
            && !matches!(self.ty, ParamType::Bool | ParamType::Choice(_) | ParamType::Texture | ParamType::Buffer)
    }

    /// It stands for a number that normlab supplies, and is there only to replace that.
    pub fn is_override(&self) -> bool {
        self.default == Value::Auto && !matches!(self.ty, ParamType::Texture | ParamType::Buffer)
    }

    /// Whether a shader's member or constant stands for this parameter: `uv_scale` or `UV_SCALE`.
    pub fn is_called(&self, glsl_name: &str) -> bool {
        let fold = |byte: u8| if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() };
        self.aliases.iter().chain([&self.name]).any(|name| name.bytes().map(fold).eq(glsl_name.bytes().map(fold)))
    }

    /// The names of the values, where this parameter is a specialization constant.
    pub fn choices(&self) -> Option<Vec<&str>> {
        match &self.ty {
            ParamType::Bool => Some(vec!["false", "true"]),
            ParamType::Choice(values) => Some(values.iter().map(String::as_str).collect()),
            _ => None,
        }
    }

    pub fn value_type(&self) -> ValueType {
        match self.ty {
            ParamType::Number => ValueType::Float(1),
            ParamType::Vector(count) => ValueType::Float(count as u32),
            ParamType::Color => ValueType::Float(3),
            ParamType::Integer | ParamType::Choice(_) => ValueType::Int(1),
            ParamType::Bool => ValueType::Bool,
            ParamType::Matrix { .. } | ParamType::Texture | ParamType::Buffer => ValueType::Other(self.type_name()),
        }
    }

    pub fn type_name(&self) -> String {
        match self.ty {
            ParamType::Number => "number".to_owned(),
            ParamType::Integer => "integer".to_owned(),
            ParamType::Vector(count) => format!("vec{count}"),
            ParamType::Color => "color".to_owned(),
            ParamType::Bool => "bool".to_owned(),
            ParamType::Choice(_) => "choice".to_owned(),
            ParamType::Matrix { columns, rows } if columns == rows => format!("mat{rows}"),
            ParamType::Matrix { columns, rows } => format!("mat{columns}x{rows}"),
            ParamType::Texture => "texture".to_owned(),
            ParamType::Buffer => "buffer".to_owned(),
        }
    }

    pub fn parse(&self, text: &str) -> Result<Value> {
        let text = text.trim();
        let value = match (&self.ty, self.choices()) {
            _ if text == "auto" && (self.default == Value::Auto || self.ty == ParamType::Texture) => Ok(Value::Auto),
            (ParamType::Texture | ParamType::Buffer, _) => {
                record_input(text.as_ref());
                Ok(Value::File(text.to_owned()))
            }
            (ParamType::Bool, _) if let Ok(index @ (0 | 1)) = text.parse() => Ok(Value::Choice(index)),
            (&ParamType::Matrix { columns, rows }, _) if !text.contains(',') => {
                self.parse_number(text).map(|scale| Value::Numbers(diagonal(columns, rows, scale)))
            }
            (&ParamType::Matrix { columns, rows }, _) => self.parse_vector(text, columns * rows),
            (_, Some(choices)) => choices
                .iter()
                .position(|choice| choice.eq_ignore_ascii_case(text))
                .map(Value::Choice)
                .ok_or_else(|| usage_error!("'{text}' is not a choice; {}", suggest(text, &choices))),
            (ParamType::Color, _) => parse_color(text).map(|rgb| Value::Numbers(rgb.to_vec())),
            (&ParamType::Vector(count), _) => self.parse_vector(text, count),
            _ => self.parse_number(text).map(|number| Value::Numbers(vec![number])),
        };
        value.map_err(|error| error.at(&self.name))
    }

    fn parse_vector(&self, text: &str, count: usize) -> Result<Value> {
        let numbers: Vec<f64> = text.split(',').map(|part| self.parse_number(part.trim())).collect::<Result<_>>()?;
        match numbers.len() {
            1 => Ok(Value::Numbers(vec![numbers[0]; count])),
            given if given == count => Ok(Value::Numbers(numbers)),
            given => Err(usage_error!("it takes {count} numbers with commas between, not {given}")),
        }
    }

    fn parse_number(&self, text: &str) -> Result<f64> {
        let [min, max] = self.range;
        let number = number_in(text).ok_or_else(|| {
            let hint = if text.contains(',') { ", with a decimal point" } else { "" };
            usage_error!("'{text}' is not a number; give one from {min} to {max}{hint}")
        })?;
        // An engine's far plane may be 1e30.
        if self.range == WIDEST_RANGE && self.ty != ParamType::Integer && (number as f32).is_finite() {
            return Ok(number);
        }
        let nearest = if self.ty == ParamType::Integer { number.round() } else { number }.clamp(min, max);
        if nearest != number {
            let what = if (min..=max).contains(&number) { "not a whole number in" } else { "outside" };
            return Err(usage_error!(
                "{text} is {what} the limits {min} to {max}; the nearest valid value is {nearest}"
            ));
        }
        Ok(number)
    }

    /// The text that [`Self::parse`] reads back as `value`.
    pub fn show(&self, value: &Value) -> String {
        match value {
            Value::Choice(index) => self.choices().map_or("", |choices| choices[*index]).to_owned(),
            Value::Numbers(numbers) => numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(","),
            Value::File(path) => path.clone(),
            Value::Auto => "auto".to_owned(),
        }
    }
}

/// Flags are often written in hexadecimal, and a block holds a `bool` as an integer.
fn number_in(text: &str) -> Option<f64> {
    match text {
        "true" | "false" => Some(f64::from(text == "true")),
        _ if let Some(digits) = text.strip_prefix("0x") => u32::from_str_radix(digits, 16).ok().map(f64::from),
        _ => text.parse().ok().filter(|number: &f64| number.is_finite()),
    }
}

pub fn choice_macros(params: &[Param]) -> Macros {
    let mut all = Macros::new();
    for param in params {
        if let ParamType::Choice(values) = &param.ty {
            all.extend(recipe::choice_macros(&param.name, values));
        }
    }
    all
}

fn diagonal(columns: usize, rows: usize, value: f64) -> Vec<f64> {
    (0..columns * rows).map(|index| if index / rows == index % rows { value } else { 0.0 }).collect()
}

/// A shader may have both `k` and `K`, so the exact name comes first.
pub fn position_of(params: &[Param], name: &str) -> Option<usize> {
    let is_exact = |param: &Param| param.name == name || param.aliases.iter().any(|alias| alias == name);
    params.iter().position(is_exact).or_else(|| params.iter().position(|param| param.is_called(name)))
}

pub fn find_param(params: &[Param], key: &str) -> Result<usize> {
    let listed = params.iter().filter(|param| !param.is_override()).map(|param| &param.name);
    position_of(params, key.trim()).ok_or_else(|| usage_error!("no parameter '{key}'; {}", suggest(key, listed)))
}

/// Gives each setting's parameter, by its index, and its value.
pub fn parse_settings(params: &[Param], settings: &[Setting]) -> Result<Vec<(usize, Value)>> {
    let mut all: Vec<(usize, Value)> = Vec::new();
    for Setting { key, value } in settings {
        let index = find_param(params, key)?;
        let param = &params[index];
        if value.is_empty() {
            return Err(usage_error!("'{key}' needs a value, as in {key}={}", param.show(&param.default)));
        }
        all.push((index, param.parse(value)?));
    }
    Ok(all)
}

/// `always`, `key=value`, `key<number` or `key>number`.
#[derive(Debug, Clone)]
pub enum Condition {
    Always,
    Never,
    Is(usize, Value),
    Below(usize, f64),
    Above(usize, f64),
    Any(Vec<Condition>),
    All(Vec<Condition>),
}

impl Condition {
    pub fn parse(params: &[Param], text: &str) -> Result<Self> {
        if text == "always" {
            return Ok(Self::Always);
        }
        if text.contains(':') {
            return text.split(':').map(|part| Self::parse(params, part)).collect::<Result<_>>().map(Self::All);
        }
        if let Some((key, values)) = text.split_once('=').filter(|(_, values)| values.contains('|')) {
            return values
                .split('|')
                .map(|value| Self::parse(params, &format!("{key}={value}")))
                .collect::<Result<_>>()
                .map(Self::Any);
        }
        let at = text.find(['=', '<', '>']).ok_or_else(|| {
            usage_error!("'{text}' is not a condition; write always, key=value, key=a|b, key<n or key>n")
        })?;
        let index = find_param(params, &text[..at])?;
        match (&text[at..=at], params[index].parse(&text[at + 1..])?) {
            ("=", value) => Ok(Self::Is(index, value)),
            ("<", Value::Numbers(numbers)) => Ok(Self::Below(index, numbers[0])),
            (_, Value::Numbers(numbers)) => Ok(Self::Above(index, numbers[0])),
            _ => Err(usage_error!("'{text}' orders a choice; compare it with =")),
        }
    }

    pub fn holds(&self, values: &[Value]) -> bool {
        match self {
            Self::Always => true,
            Self::Never => false,
            Self::Any(parts) => parts.iter().any(|part| part.holds(values)),
            Self::All(parts) => parts.iter().all(|part| part.holds(values)),
            Self::Is(index, value) => values[*index] == *value,
            Self::Below(index, bound) => {
                matches!(&values[*index], Value::Numbers(n) if n[0] < *bound)
            }
            Self::Above(index, bound) => {
                matches!(&values[*index], Value::Numbers(n) if n[0] > *bound)
            }
        }
    }

    pub fn depends_on(&self, param: usize) -> bool {
        match self {
            Self::Always | Self::Never => false,
            Self::Is(index, _) | Self::Below(index, _) | Self::Above(index, _) => *index == param,
            Self::Any(parts) | Self::All(parts) => parts.iter().any(|part| part.depends_on(param)),
        }
    }
}
