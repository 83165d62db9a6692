//! A second reading, for a document that strict JSON types refuse: `1.0` for 1, and null or NaN for anything.

use serde_json::Value;

use super::document::Document;

/// Lists of numbers that mean nothing with one missing.
const VECTORS: [&str; 10] = [
    "matrix",
    "translation",
    "rotation",
    "scale",
    "offset",
    "min",
    "max",
    "baseColorFactor",
    "diffuseFactor",
    "emissiveFactor",
];

pub fn read(json: &str, warnings: &mut Vec<String>) -> Option<Document> {
    let mut value: Value = serde_json::from_str(&without_non_numbers(json)).ok()?;
    let mut found: Vec<String> = Vec::new();
    tidy(&mut value, "", &mut found);
    // Reading it from `value` would compile every type's reader a second time.
    let document = serde_json::from_str(&value.to_string()).ok()?;
    found.sort();
    found.dedup();
    warnings.extend(found.iter().map(|key| format!("a null or NaN stands in '{key}', so its default is used")));
    Some(document)
}

/// JSON has no NaN or infinity, and exporters print them all the same.
fn without_non_numbers(json: &str) -> String {
    let (mut plain, mut rest, mut in_text) = (String::with_capacity(json.len()), json, false);
    while let Some(next) = rest.chars().next() {
        let starts_rest =
            |word: &&str| !in_text && rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        if let Some(word) =
            ["-nan(ind)", "-nan", "nan", "-infinity", "infinity", "-inf", "inf"].into_iter().find(starts_rest)
        {
            plain.push_str("null");
            rest = &rest[word.len()..];
            continue;
        }
        let length = if rest.starts_with("\\\"") || rest.starts_with("\\\\") { 2 } else { next.len_utf8() };
        in_text ^= next == '"';
        plain.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    plain
}

/// `nulls` receives the key of each one that is found.
fn tidy(value: &mut Value, key: &str, nulls: &mut Vec<String>) {
    match value {
        Value::Number(number) => {
            if let Some(whole) = number.as_f64().filter(|number| number.fract() == 0.0 && (0.0..9e15).contains(number))
            {
                *value = (whole as u64).into();
            }
        }
        Value::Object(members) => members.retain(|key, member| {
            let is_broken_vector = VECTORS.contains(&key.as_str())
                && member.as_array().is_some_and(|numbers| numbers.contains(&Value::Null));
            if member.is_null() || is_broken_vector {
                nulls.push(key.clone());
                return false;
            }
            if key != "extras" {
                tidy(member, key, nulls);
            }
            true
        }),
        // These hold indices, where the others are found by index and must keep their places.
        Value::Array(items) if key == "children" || (key == "nodes" && items.iter().any(Value::is_number)) => {
            if items.contains(&Value::Null) {
                nulls.push(key.to_owned());
            }
            items.retain(|item| !item.is_null());
            items.iter_mut().for_each(|item| tidy(item, key, nulls));
        }
        Value::Array(items) => items.iter_mut().for_each(|item| tidy(item, key, nulls)),
        Value::Null => {
            nulls.push(key.to_owned());
            *value = if key == "weights" { 0.into() } else { Value::Object(Default::default()) };
        }
        Value::Bool(_) | Value::String(_) => {}
    }
}
