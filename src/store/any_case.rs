//! Searching for text in any letter case. `ILIKE` would fold only ASCII in a database of the C locale.

/// A regular expression for `~` that finds the text, and gives none of its characters a meaning.
pub fn pattern(text: &str) -> String {
    let alone = |cases: String| Some(cases).filter(|cases| cases.chars().count() == 1).unwrap_or_default();
    let of_char = |c: char| match c {
        _ if c.is_ascii_punctuation() => format!("\\{c}"),
        _ => format!("[{c}{}{}]", alone(c.to_lowercase().collect()), alone(c.to_uppercase().collect())),
    };
    text.chars().map(of_char).collect()
}
