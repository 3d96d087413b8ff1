//! Why a text is not JSON, in its writer's words. The parser only says what it expected. Nothing of the text is quoted.

/// The cause, with its line and column.
pub fn describe(text: &[u8], error: &serde_json::Error) -> String {
    format!("{} at line {} column {}", cause(text, error), error.line(), error.column())
}

pub fn cause(text: &[u8], error: &serde_json::Error) -> String {
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
    let lines_before = text.split_inclusive(|byte| *byte == b'\n').take(error.line().saturating_sub(1));
    let offset = lines_before.map(<[u8]>::len).sum::<usize>() + error.column();
    let (before, rest) = text.split_at(offset.saturating_sub(1).min(text.len()));
    if text.trim_ascii().is_empty() {
        return "it is empty".into();
    }
    if message.starts_with("control character") {
        return r"a string holds a line break or another control character (write it as \n, \t or \u001F)".into();
    }
    let is_between_tokens = ["expected", "key must", "invalid number", "trailing", "EOF while parsing a value"]
        .map(|it| message.starts_with(it));
    let known = is_between_tokens.contains(&true).then(|| common_mistake(message, before, rest)).flatten();
    known.unwrap_or(message).to_owned()
}

/// `rest` begins with the byte at which the parser stopped.
fn common_mistake(message: &str, before: &[u8], rest: &[u8]) -> Option<&'static str> {
    let word_start = before.iter().rposition(|byte| !byte.is_ascii_alphabetic()).map_or(0, |at| at + 1);
    let letters = before[word_start..].iter().chain(rest).take_while(|byte| byte.is_ascii_alphabetic());
    let word: String = letters.take("undefined".len() + 1).map(|byte| char::from(*byte)).collect();
    let starts_with_any = |marks: &[&str]| marks.iter().any(|mark| rest.starts_with(mark.as_bytes()));
    Some(match (before.trim_ascii_end().last(), rest.first()?, word.as_str()) {
        (Some(b','), b'}' | b']', _) => "a trailing comma before the closing bracket",
        (Some(b'}' | b']'), b',', _) => "a trailing comma after the last bracket",
        (Some(b'}' | b']'), b'{' | b'[', _) if message.starts_with("trailing") => {
            "trailing characters (several values go in one array)"
        }
        _ if starts_with_any(&["'"]) => "single quotes (JSON takes double ones)",
        _ if starts_with_any(&["“", "”", "„", "‘", "’"]) => "curly quotes (JSON takes straight ones)",
        _ if starts_with_any(&["\u{a0}"]) => "a no-break space",
        _ if starts_with_any(&["//", "/*", "#"]) => "a comment (JSON has none)",
        _ if starts_with_any(&["```"]) => "a Markdown code fence",
        _ if message.starts_with("key must") => "a member's name is not in double quotes",
        (_, _, "NaN" | "nan") => "NaN is not a JSON number (send null or a string)",
        (_, _, "Infinity" | "inf" | "Inf") => "Infinity is not a JSON number (send null or a string)",
        (_, _, "None" | "NULL" | "Null" | "nil" | "undefined") => "no value is written as null",
        (_, _, "True" | "TRUE" | "False" | "FALSE") => "true and false are written in lower case",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde::de::IgnoredAny;
    use serde_json::{Value, from_slice};

    use super::*;

    #[test]
    fn common_mistakes_are_named_whether_the_value_is_read_or_skipped() {
        for (text, words) in [
            ("{\"é\":\r\n NaN}", "NaN is"),
            ("[nan]", "NaN is"),
            ("[-Infinity]", "Infinity is"),
            ("[None]", "as null"),
            ("[True]", "lower case"),
            ("[1,\n]", "trailing comma before"),
            (r#"{"a":1 , }"#, "trailing comma before"),
            (r#"{"a":1},"#, "trailing comma after"),
            ("{}\n{}", "one array"),
            ("{'a':1}", "single quotes"),
            ("{“a”:1}", "curly quotes"),
            ("```json\n{}\n```", "Markdown"),
            (" ", "empty"),
            ("{a:1}", "double quotes"),
            ("[1 // one\n]", "a comment"),
            ("[\"a\nb\"]", "line break"),
            (r#"["NaN" 1]"#, "expected `,`"),
            (r#"["NaN"#, "EOF"),
        ] {
            let text = text.as_bytes();
            for error in [from_slice::<Value>(text).unwrap_err(), from_slice::<IgnoredAny>(text).unwrap_err()] {
                assert!(cause(text, &error).contains(words), "{words}: {}", describe(text, &error));
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_error_has_a_cause_that_quotes_nothing(text in r#"([\[\]{},:"'\\\n é1-]|hush|NaN){0,12}"#) {
            if let Err(error) = from_slice::<IgnoredAny>(text.as_bytes()) {
                let cause = cause(text.as_bytes(), &error);
                prop_assert!(!cause.is_empty() && !cause.contains("hush") && !cause.contains(" at line "));
            }
        }
    }
}
