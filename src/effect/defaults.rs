//! Changes the defaults in an `effect.toml`. It edits lines, so that comments stay.

use super::spec::Setting;

const TABLE: &str = "[defaults]";

fn key_and_value(line: &str) -> Option<(&str, &str)> {
    line.split_once('=').map(|(key, rest)| (key.trim(), rest.split(" #").next().unwrap_or(rest).trim()))
}

/// The index of the line that names this `[[param]]`.
pub fn name_line<'a>(mut lines: impl Iterator<Item = &'a str>, name: &str) -> Option<usize> {
    let mut table: &str = "";
    lines.position(|line| {
        table = if line.trim_start().starts_with('[') { line.trim() } else { table };
        table.starts_with("[[param]]")
            && key_and_value(line).is_some_and(|(key, value)| key == "name" && value.trim_matches(['"', '\'']) == name)
    })
}

/// What becomes of each line when these are the defaults. One with no `[[param]]` goes into the table `[defaults]`.
pub fn with_defaults(manifest: &str, settings: &[Setting]) -> Vec<String> {
    let old: Vec<&str> = manifest.split('\n').collect();
    let mut lines: Vec<String> = old.iter().map(|&line| line.to_owned()).collect();
    let is_heading = |index: &usize| old[*index].trim_start().starts_with('[');
    let heading = old.iter().position(|line| line.trim_start().starts_with(TABLE));
    let mut new_table = String::new();
    for Setting { key, value } in settings {
        let is_plain =
            matches!(value.parse(), Ok(toml::Value::Integer(_) | toml::Value::Float(_) | toml::Value::Boolean(_)));
        let value = if is_plain { value.clone() } else { toml::Value::from(value.as_str()).to_string() };
        let (place, key) = match name_line(manifest.lines(), key) {
            Some(named) => (Some(named), "default".to_owned()),
            None if key.contains(['.', '[']) => (heading, format!("\"{key}\"")),
            None => (heading, key.clone()),
        };
        let Some(place) = place else {
            new_table += &format!("{key} = {value}\n");
            continue;
        };
        let mut table =
            (0..=place).rfind(is_heading).unwrap_or(0)..(place + 1..old.len()).find(is_heading).unwrap_or(old.len());
        match table.find_map(|index| Some((index, key_and_value(old[index]).filter(|(own, _)| *own == key)?.1))) {
            Some((index, before)) => {
                let (name, rest) = old[index].split_at(old[index].find('=').unwrap_or(0));
                lines[index] = format!("{name}{}", rest.replacen(before, &value, 1));
            }
            None => lines[place] += &format!("\n{key} = {value}"),
        }
    }
    if !new_table.is_empty() {
        lines[old.len() - 1] += &format!("\n{TABLE}\n{new_table}");
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_default_is_changed_or_added_where_it_belongs() {
        let edited = |text: &str, settings: &str| with_defaults(text, &Setting::parse_all(settings)).join("\n");
        let params = "[[param]]\nname = 'a'\ndefault = 1 # one\n[[param]]\nname = 'b'\n";
        let expected = "[[param]]\nname = 'a'\ndefault = 2 # one\n[[param]]\nname = 'b'\ndefault = \"1,0\"\n";
        assert_eq!(edited(params, "a=2:b=1,0"), expected);
        let added = edited("format = 1\n", "k1=1:l[0].x=2");
        assert_eq!(added, "format = 1\n\n[defaults]\nk1 = 1\n\"l[0].x\" = 2\n");
        assert_eq!(edited(&added, "k1=3:m=a.png"), "format = 1\n\n[defaults]\nm = \"a.png\"\nk1 = 3\n\"l[0].x\" = 2\n");
    }
}
