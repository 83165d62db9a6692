//! Text from a web page or a word processor has characters that look like a compiler's, and are not.

/// A character that is read as another.
struct LookAlike {
    name: &'static str,
    meant: Option<char>,
}

fn look_alike(found: char) -> Option<LookAlike> {
    let (name, meant): (&str, Option<char>) = match found {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a non-breaking space", Some(' ')),
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{ad}' => ("a zero-width space", None),
        '\u{2013}' => ("an en dash", Some('-')),
        '\u{2014}' => ("an em dash", Some('-')),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typeset dash", Some('-')),
        '\u{201c}'..='\u{201f}' => ("a curly quote", Some('"')),
        '\u{2018}'..='\u{201b}' => ("a curly quote", Some('\'')),
        '\u{d7}' | '\u{2217}' => ("a typeset multiplication sign", Some('*')),
        '\u{ff01}'..='\u{ff5e}' => ("a full-width character", char::from_u32(found as u32 - 0xfee0)),
        _ if found.is_whitespace() && !found.is_ascii() => ("a typeset space", Some(' ')),
        _ => return None,
    };
    Some(LookAlike { name, meant })
}

pub struct Cleaned {
    pub text: String,
    /// One for each character, at the line where it first stands.
    pub notes: Vec<String>,
}

/// Comments and quoted names stay as they are.
pub fn clean(text: &str, file: &str) -> Cleaned {
    let mut cleaned = Cleaned { text: String::with_capacity(text.len()), notes: Vec::new() };
    let (mut rest, mut seen): (&str, Vec<char>) = (text, Vec::new());
    while let Some(first) = rest.chars().next() {
        let until = |end: &str, from: usize| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
        let length = match first {
            '/' if rest.starts_with("//") => until("\n", 2),
            '/' if rest.starts_with("/*") => until("*/", 2),
            '"' if until("\"", 1) < until("\n", 1) => until("\"", 1),
            _ => first.len_utf8(),
        };
        match look_alike(first) {
            None => cleaned.text += &rest[..length],
            Some(LookAlike { name, meant }) => {
                cleaned.text.extend(meant);
                if !seen.contains(&first) {
                    seen.push(first);
                    let line = cleaned.text.matches('\n').count() + 1;
                    let reading = meant.map_or("left out".to_owned(), |meant| format!("read as '{meant}'"));
                    let code = first as u32;
                    cleaned.notes.push(format!("{file}:{line} has {name} (U+{code:04X}), which is {reading}"));
                }
            }
        }
        rest = &rest[length..];
    }
    cleaned
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_code_is_cleaned_and_each_character_is_named_once() {
        let text = "// a – b\n#include “a.h”\n#include \"b–c.h\"\nx\u{200b}y = 1 – 2\u{a0}– 3 /* − */；";
        let cleaned = super::clean(text, "f");
        assert_eq!(cleaned.text, "// a – b\n#include \"a.h\"\n#include \"b–c.h\"\nxy = 1 - 2 - 3 /* − */;");
        assert_eq!(cleaned.notes.len(), 6);
        assert_eq!(cleaned.notes[3], "f:4 has an en dash (U+2013), which is read as '-'");
    }
}
