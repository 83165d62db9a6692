//! A shader's own `#define`s, global `const`s and WGSL `override`s, which `:NAME=VALUE` replaces.

use std::ops::Range;

use super::tokens::{Token, directive, lex, lines, nesting, split, without_directives};
use crate::error::{Result, usage_error};

/// One definition of a constant. A file may have several of one name, in the branches of an `#if`.
#[derive(Debug, Clone)]
pub struct SourceConstant {
    pub name: String,
    pub file: String,
    pub line: u32,
    /// Its value as the file has it. A `#define` that is only a switch has `true`.
    pub written: String,
    form: Form,
    /// The bytes that a new value replaces.
    range: Range<usize>,
}

#[derive(Debug, Clone, PartialEq)]
enum Form {
    Macro,
    /// A `#define` with no value. Its range is the whole directive.
    Switch,
    /// With its type, which WGSL may leave out.
    Variable(Option<String>),
    /// An `override` of this type with no value.
    Unset(String),
}

pub fn constants(text: &str, file: &str) -> Vec<SourceConstant> {
    let tokens = lex(text, file);
    let constant = |name: &Token, form: Form, range: Range<usize>| SourceConstant {
        name: name.text.clone(),
        file: file.to_owned(),
        line: name.line,
        written: match form {
            Form::Switch => "true".to_owned(),
            _ => text[range.clone()].replace("\\\n", " ").split_whitespace().collect::<Vec<&str>>().join(" "),
        },
        form,
        range,
    };
    let mut all: Vec<SourceConstant> = Vec::new();
    let mut before: &[Token] = &[];
    for line in lines(&tokens) {
        let is_include_guard =
            |name: &Token| matches!(directive(before, "ifndef"), Some([guard]) if guard.is(&name.text));
        match directive(line, "define") {
            Some([name]) if !is_include_guard(name) => {
                all.push(constant(name, Form::Switch, line[0].offset..name.end()))
            }
            Some([name, first, ..]) if first.spaced || !first.is("(") => {
                all.push(constant(name, Form::Macro, first.offset..line[line.len() - 1].end()))
            }
            _ => {}
        }
        before = line;
    }
    for declaration in global_constants(&without_directives(&tokens)) {
        let is_wgsl = declaration.get(1).is_none_or(|next| next.is_any(&[":", "="]));
        let parts: Vec<&[Token]> = if is_wgsl { vec![declaration] } else { split(declaration, ",").collect() };
        let mut ty: Option<String> = None;
        for part in parts {
            let (head, value) = part.split_at(part.iter().position(|token| token.is("=")).unwrap_or(part.len()));
            let name = match head {
                _ if head.iter().any(|token| token.is_any(&["[", "("])) => continue,
                [name, _, own @ ..] if is_wgsl => {
                    ty = Some(own.iter().map(|token| token.text.as_str()).collect());
                    name
                }
                [.., own, name] => {
                    ty = Some(own.text.clone());
                    name
                }
                [name] => name,
                [] => continue,
            };
            let end = part[part.len() - 1].end();
            match (value.get(1), &ty) {
                (Some(first), _) => all.push(constant(name, Form::Variable(ty.clone()), first.offset..end)),
                (None, Some(ty)) if is_wgsl => all.push(constant(name, Form::Unset(ty.clone()), end..end)),
                (None, _) => {}
            }
        }
    }
    all.sort_by_key(|constant| constant.range.start);
    all
}

/// What stands between each `const` or `override` outside a function and its semicolon.
fn global_constants(tokens: &[Token]) -> Vec<&[Token]> {
    let (mut all, mut depth, mut start): (Vec<&[Token]>, i32, usize) = Default::default();
    for (index, token) in tokens.iter().enumerate() {
        depth = (depth + nesting(token)).max(0);
        if depth > 0 || !token.is_any(&[";", "}"]) {
            continue;
        }
        let item = &tokens[start..index];
        let is_parameter = item.iter().any(|token| token.is_any(&["constant_id", "SpecializationConstant", "uniform"]));
        let keyword =
            item.iter().take_while(|token| !token.is("=")).position(|token| token.is_any(&["const", "override"]));
        // A brace that follows an equals sign closes a list of values, and not a function.
        if token.is("}") && item.iter().take_while(|token| !token.is("{")).any(|token| token.is("=")) {
            continue;
        }
        all.extend(keyword.filter(|_| token.is(";") && !is_parameter).map(|at| &item[at + 1..]));
        start = index + 1;
    }
    all
}

impl SourceConstant {
    /// Whether the byte at this offset of its file is a part of its value.
    pub fn holds(&self, offset: usize) -> bool {
        self.range.contains(&offset)
    }

    /// Whether the shader cannot compile until it is given a value.
    pub fn is_unset(&self) -> bool {
        matches!(self.form, Form::Unset(_))
    }

    /// Puts `given` in its place in `text`, and keeps every line at its number. Later constants must be set first.
    pub fn set(&self, text: &mut String, given: &str) -> Result<()> {
        let new = match (&self.form, given) {
            (Form::Switch, "true" | "1") => return Ok(()),
            (Form::Switch, "false" | "0") => String::new(),
            (Form::Switch, _) => return Err(usage_error!("{} is a switch; give true or false", self.name)),
            (Form::Unset(_), _) => format!(" = {}", self.literal(given)?),
            _ => self.literal(given)?,
        };
        let line_ends = "\n".repeat(text[self.range.clone()].matches('\n').count());
        text.replace_range(self.range.clone(), &(new + &line_ends));
        Ok(())
    }

    /// Numbers are spelt to suit the type, so that `3` does not make a float an integer. All else stays as given.
    fn literal(&self, given: &str) -> Result<String> {
        if given.contains(['\n', '\0', '#', ';']) {
            return Err(usage_error!("{}: '{given}' is not a value; give one such as {}", self.name, self.written));
        }
        let parse = |part: &str| part.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        let Some(numbers) = given.split(',').map(parse).collect::<Option<Vec<f64>>>() else {
            return Ok(given.to_owned());
        };
        let ty = self.type_name();
        let is_whole = ["int", "uint", "ivec", "uvec"].iter().any(|start| ty.starts_with(start))
            || ["i32", "u32"].iter().any(|name| ty.contains(name));
        if is_whole && numbers.iter().any(|number| number.fract() != 0.0) {
            return Err(usage_error!("{}: {given} is not a whole number, and the shader's type is {ty}", self.name));
        }
        let spell = |number: &f64| match ty.as_str() {
            "bool" => (*number != 0.0).to_string(),
            "uint" | "u32" => format!("{number}u"),
            _ if ty.is_empty() => given.trim().to_owned(),
            _ if is_whole || ty.ends_with(['i', 'u']) => number.to_string(),
            _ => format!("{number:?}"),
        };
        let is_vector = |length: &u32| !ty.ends_with("32") && !ty.ends_with("16") && (2..=4).contains(length);
        let length = ty.chars().find_map(|letter| letter.to_digit(10)).filter(is_vector);
        Ok(match (length, &numbers[..]) {
            (Some(length), [one]) if !ty.contains("mat") => {
                format!("{ty}({})", vec![spell(one); length as usize].join(", "))
            }
            (Some(_), _) => format!("{ty}({})", numbers.iter().map(spell).collect::<Vec<String>>().join(", ")),
            (None, [one]) if *one < 0.0 && self.form == Form::Macro => format!("({})", spell(one)),
            (None, [one]) => spell(one),
            (None, _) => return Err(usage_error!("{}: it takes one number, such as {}", self.name, self.written)),
        })
    }

    /// As declared, or else as its value shows. Empty where that tells nothing, as for `64`.
    fn type_name(&self) -> String {
        if let Form::Variable(Some(ty)) | Form::Unset(ty) = &self.form {
            return ty.clone();
        }
        let value = self.written.trim_start_matches(['(', '-', ' ']);
        let constructor = value.split_once('(').map(|(name, _)| name.trim());
        let is_vector = |name: &&str| ["vec", "float", "half", "int"].iter().any(|part| name.contains(part));
        match constructor.filter(is_vector) {
            Some(name) => name,
            None if ["true", "false"].contains(&value) => "bool",
            None if value.contains('.') => "float",
            None if value.starts_with(|c: char| c.is_ascii_digit()) && value.ends_with(['u', 'U']) => "uint",
            None if !value.starts_with("0x") && value.parse::<f64>().is_ok() && value.contains(['e', 'E']) => "float",
            None => "",
        }
        .to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(text: &str, given: &str) -> Result<String> {
        let mut changed = text.to_owned();
        constants(text, "")
            .iter()
            .rev()
            .filter(|found| found.name == "N")
            .try_for_each(|found| found.set(&mut changed, given))?;
        Ok(changed)
    }

    #[test]
    fn a_value_is_spelt_for_its_type_and_nothing_else_moves() {
        for (text, given, expected) in [
            ("#define N 64 // steps", "8", "#define N 8 // steps"),
            ("#define N \\\n (1. + \\\n 2.)\nx", "3", "#define N \\\n 3.0\n\nx"),
            (
                "#if A\n#define N 1\n#else\n#define N 2\n#endif",
                "-3",
                "#if A\n#define N (-3)\n#else\n#define N (-3)\n#endif",
            ),
            ("#define N vec3(1, 0, 0)", "0.5", "#define N vec3(0.5, 0.5, 0.5)"),
            ("#define N\n#ifdef N", "false", "\n#ifdef N"),
            ("const highp float M = f(1, 2), N = 2.;", "4", "const highp float M = f(1, 2), N = 4.0;"),
            ("void f() {} static const uint N = 2;", "4", "void f() {} static const uint N = 4u;"),
            ("static const float2 N = {1, 2};", "3,4", "static const float2 N = float2(3.0, 4.0);"),
            ("const bool N = true;", "0", "const bool N = false;"),
            ("struct S { a: f32 } const N = 2;", "4", "struct S { a: f32 } const N = 4;"),
            ("@id(0) override N: f32;", "4", "@id(0) override N: f32 = 4.0;"),
            ("const N: vec2<f32> = vec2(1);", "1,2", "const N: vec2<f32> = vec2<f32>(1.0, 2.0);"),
            ("#define N 1", "2*M", "#define N 2*M"),
        ] {
            assert_eq!(set(text, given).unwrap(), expected);
        }
    }

    #[test]
    fn locals_functions_guards_and_specialization_constants_are_not_constants() {
        let text = "#ifndef G\n#define G\n#define F(x) x\nlayout(constant_id = 0) const int S = 1;\n\
                    float f(const int k); void g() { const int L = 1; } const int A[2] = int[](1, 2); // #define C 1";
        assert_eq!(constants(text, "").len(), 0);
    }

    #[test]
    fn a_value_of_the_wrong_kind_is_a_usage_error() {
        for (text, given) in [("const int N = 1;", "1.5"), ("#define N 1.", "1,2"), ("#define N", "2")] {
            assert_eq!(set(text, given).unwrap_err().kind(), crate::ErrorKind::UsageError);
        }
    }
}
