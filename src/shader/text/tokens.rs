//! GLSL and HLSL as tokens, each of which knows the user's file and line.

use std::rc::Rc;

/// The file of the tokens that normlab adds.
pub const ADDED: &str = "<added>";

#[derive(Debug, Clone)]
pub struct Token {
    /// A word, a number, a quoted string, or one other character.
    pub text: String,
    pub file: Rc<str>,
    pub line: u32,
    /// Where it starts in the text that it was read from, in bytes.
    pub offset: usize,
    /// Whether space stood before it. `+ +` is not `++`.
    pub spaced: bool,
    /// It is the first of a line that no backslash joins to the one before.
    pub starts_line: bool,
}

fn is_word_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        self.text == text
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.contains(&self.text.as_str())
    }

    pub fn is_word(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
    }

    /// Other text, which messages will place where this token is.
    pub fn becomes(&self, text: &str) -> Vec<Self> {
        let at = |(index, token): (usize, Self)| Self {
            text: token.text,
            spaced: token.spaced || index == 0,
            starts_line: self.starts_line && index == 0,
            ..self.clone()
        };
        lex(text, ADDED).into_iter().enumerate().map(at).collect()
    }

    /// Where it ends in that text.
    pub fn end(&self) -> usize {
        self.offset + self.text.len()
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.file, self.line)
    }
}

/// Comments count as space.
pub fn lex(source: &str, file: &str) -> Vec<Token> {
    let (file, mut tokens): (Rc<str>, Vec<Token>) = (file.into(), Vec::new());
    let (mut rest, mut line, mut spaced, mut starts_line) = (source, 1u32, true, true);
    while let Some(first) = rest.chars().next() {
        let (length, is_space) = match first {
            '/' if rest.starts_with("//") => (line_comment_length(rest), true),
            '/' if rest.starts_with("/*") => (rest[2..].find("*/").map_or(rest.len(), |end| end + 4), true),
            '\\' if rest.starts_with("\\\n") => (2, true),
            '"' => (
                rest[1..].find(['"', '\n']).filter(|&end| rest[1 + end..].starts_with('"')).map_or(1, |end| end + 2),
                false,
            ),
            _ if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) => {
                (number_length(rest), false)
            }
            _ if is_word_part(first) => (rest.find(|c| !is_word_part(c)).unwrap_or(rest.len()), false),
            _ => (first.len_utf8(), first.is_whitespace()),
        };
        let (text, after) = rest.split_at(length);
        if !is_space {
            tokens.push(Token {
                text: text.to_owned(),
                file: file.clone(),
                line,
                offset: source.len() - rest.len(),
                spaced,
                starts_line,
            });
        }
        (spaced, starts_line) = (is_space, first == '\n' || (is_space && starts_line));
        line += text.matches('\n').count() as u32;
        rest = after;
    }
    tokens
}

fn line_comment_length(text: &str) -> usize {
    text.match_indices('\n').map(|(at, _)| at).find(|&at| !text[..at].ends_with('\\')).unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let is_exponent_sign =
        |at: usize, c: char| "+-".contains(c) && text[..at].ends_with(['e', 'E']) && !text.starts_with("0x");
    text.char_indices()
        .find(|&(at, c)| !is_word_part(c) && c != '.' && !is_exponent_sign(at, c))
        .map_or(text.len(), |(at, _)| at)
}

pub fn lines(tokens: &[Token]) -> impl Iterator<Item = &[Token]> {
    tokens.chunk_by(|_, next| !next.starts_line)
}

/// What follows `#name`, if the line is that directive.
pub fn directive<'a>(line: &'a [Token], name: &str) -> Option<&'a [Token]> {
    match line {
        [hash, word, rest @ ..] if hash.is("#") && word.is(name) => Some(rest),
        _ => None,
    }
}

pub fn joined(tokens: &[Token]) -> String {
    let mut text = String::new();
    tokens.iter().for_each(|token| append(&mut text, token));
    text.trim_start().to_owned()
}

fn append(text: &mut String, token: &Token) {
    if token.spaced || (text.ends_with(is_word_part) && token.text.starts_with(is_word_part)) {
        text.push(' ');
    }
    text.push_str(&token.text);
}

/// One file's tokens for the preprocessor, each on its own line again.
pub fn write_in_place(tokens: &[Token]) -> String {
    let (mut text, mut line) = (String::new(), 1u32);
    for token in tokens {
        text += &(if token.starts_line { "\n" } else { "\\\n" }).repeat(token.line.saturating_sub(line) as usize);
        line = line.max(token.line);
        append(&mut text, token);
    }
    text + "\n"
}

/// The preprocessor's output, with no directives. Its `#line` lines give each token its place.
pub fn read_preprocessed(text: &str, file: &str) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let (mut file, mut shift): (Rc<str>, i64) = (file.into(), 0);
    for line in lines(&lex(text, ADDED)) {
        if let Some([number, name @ ..]) = directive(line, "line") {
            shift = number.text.parse::<i64>().unwrap_or(1) - i64::from(number.line) - 1;
            file = name
                .first()
                .and_then(|name| name.text.strip_prefix('"'))
                .map_or(file, |name| unquoted(name.trim_end_matches('"')).into());
        } else if !line[0].is("#") {
            let placed = |token: &Token| Token {
                file: file.clone(),
                line: (i64::from(token.line) + shift).max(1) as u32,
                ..token.clone()
            };
            tokens.extend(line.iter().map(placed));
        }
    }
    tokens
}

/// A file's name as a compiler is given it. glslang garbles what is not ASCII, and `#line` has no escapes. So `ö`
/// becomes `%uf6;`.
pub fn quotable(name: &str) -> String {
    let is_safe = |letter: char| letter == ' ' || (letter.is_ascii_graphic() && !"\"\\%".contains(letter));
    name.chars()
        .map(|letter| if is_safe(letter) { letter.to_string() } else { format!("%u{:x};", letter as u32) })
        .collect()
}

/// A compiler's text, with the files' real names again.
pub fn unquoted(text: &str) -> String {
    let mut parts = text.split("%u");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let decoded = || {
            let (code, rest) = part.split_once(';')?;
            Some(format!("{}{rest}", char::from_u32(u32::from_str_radix(code, 16).ok()?)?))
        };
        plain += &decoded().unwrap_or(format!("%u{part}"));
    }
    plain
}

/// The tokens that are not on a preprocessor's line.
pub fn without_directives(tokens: &[Token]) -> Vec<Token> {
    lines(tokens).filter(|line| !line[0].is("#")).flatten().cloned().collect()
}

/// Tokens in any order for the compiler, with `#line` wherever their place jumps.
pub fn write_with_places(tokens: &[Token]) -> String {
    let mut text = String::new();
    let mut last: Option<&Token> = None;
    for token in tokens {
        if last.is_none_or(|last| last.line != token.line || last.file != token.file) {
            text += &format!("\n#line {} \"{}\"\n", token.line, quotable(&token.file));
        }
        append(&mut text, token);
        last = Some(token);
    }
    text + "\n"
}

/// The index of the bracket that closes the one at `open`, or else the last index.
pub fn closing(tokens: &[Token], open: usize) -> usize {
    let mut depth: i32 = 0;
    let closes = |token: &Token| {
        depth += nesting(token);
        depth <= 0
    };
    tokens[open..].iter().position(closes).map_or(tokens.len() - 1, |length| open + length)
}

pub fn nesting(token: &Token) -> i32 {
    i32::from(token.is_any(&["(", "[", "{"])) - i32::from(token.is_any(&[")", "]", "}"]))
}

/// Splits at each `separator` that is in no brackets.
pub fn split<'a>(tokens: &'a [Token], separator: &'a str) -> impl Iterator<Item = &'a [Token]> {
    let mut depth: i32 = 0;
    tokens.split(move |token| {
        depth += nesting(token);
        depth == 0 && token.is(separator)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_is_quoted_in_ascii_and_comes_back() {
        for name in [r"C:\Müller\雲.glsl", "a\"b\n", "50%u41;", "a %up; 🌥"] {
            assert!(quotable(name).is_ascii() && !quotable(name).contains(['"', '\\', '\n']));
            assert_eq!(unquoted(&quotable(name)), name);
        }
    }

    #[test]
    fn comments_are_space_and_tokens_keep_their_lines() {
        let source = "a /* uniform\nfloat x; */ b // c \\\n d\n#define F(x) \\\n 1.5e-3f+ +x.y \"s // t\"";
        let tokens = lex(source, "f");
        let found: Vec<(&str, u32)> = tokens
            .iter()
            .filter(|token| token.text.len() > 1 || token.is_word())
            .map(|token| (token.text.as_str(), token.line))
            .collect();
        assert_eq!(
            found,
            [
                ("a", 1),
                ("b", 2),
                ("define", 4),
                ("F", 4),
                ("x", 4),
                ("1.5e-3f", 5),
                ("x", 5),
                ("y", 5),
                ("\"s // t\"", 5)
            ]
        );
        assert_eq!(write_in_place(&tokens), " a\\\n b\n\n #define F(x)\\\n 1.5e-3f+ +x.y \"s // t\"\n");
    }
}
