//! Lays JSON out anew without parsing its values, so that amounts such as 1.10 are shown as they were sent.

/// On one line.
pub fn compact(json: &str) -> String {
    characters(json).map(|(c, _)| c).collect()
}

/// One member or item a line.
pub fn indented(json: &str) -> String {
    const DEEPEST_INDENT: usize = 32;
    let mut text = String::new();
    let mut depth = 0_usize;
    let new_line = |text: &mut String, depth: usize| {
        text.push('\n');
        text.push_str(&"  ".repeat(depth.min(DEEPEST_INDENT)));
    };
    let mut characters = characters(json).peekable();
    while let Some((c, in_string)) = characters.next() {
        if !in_string && matches!(c, '}' | ']') {
            depth = depth.saturating_sub(1);
            new_line(&mut text, depth);
        }
        text.push(c);
        match c {
            _ if in_string => {}
            '{' | '[' => match characters.next_if(|(next, _)| matches!(next, '}' | ']')) {
                Some((close, _)) => text.push(close),
                None => {
                    depth += 1;
                    new_line(&mut text, depth);
                }
            },
            ',' => new_line(&mut text, depth),
            ':' => text.push(' '),
            _ => {}
        }
    }
    text
}

/// All but the white space between tokens, each with whether it is inside a string.
fn characters(json: &str) -> impl Iterator<Item = (char, bool)> {
    let (mut in_string, mut escaped) = (false, false);
    json.chars().filter_map(move |c| {
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        (in_string || !c.is_ascii_whitespace()).then_some((c, in_string))
    })
}
