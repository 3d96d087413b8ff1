//! What lists are searched by.

use std::{collections::BTreeSet, str::FromStr};

use super::{Error, Result, limits};

/// One HTTP status, as in `404`, or a class of them, as in `5xx`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Statuses {
    pub first: i16,
    pub last: i16,
}

impl Statuses {
    pub fn are_successes(self) -> bool {
        self.first / 100 == 2
    }
}

impl FromStr for Statuses {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let class = text.strip_suffix("xx").or(text.strip_suffix("XX"));
        let (digits, count) = class.map_or((text, 1), |class| (class, 100));
        let first = digits.parse::<i16>().ok().and_then(|number| number.checked_mul(count));
        let cause = "status: must be an HTTP status such as 404, or a class such as 5xx; for the outcome, use state";
        let first = first.filter(|first| (100..1000).contains(first)).ok_or_else(|| Error::invalid(cause))?;
        Ok(Self { first, last: first + count - 1 })
    }
}

/// The ways in which a payload may hold this text: as it is, and with the escapes that common JSON writers use.
pub fn spellings(text: &str) -> Result<Vec<String>> {
    limits::check_name("q", text)?;
    let quoted = serde_json::Value::from(text).to_string();
    let escaped = &quoted[1..quoted.len() - 1];
    let in_ascii = |escape: fn(u16) -> String| -> String {
        let units = escaped.encode_utf16();
        units.map(|unit| if unit < 0x80 { char::from(unit as u8).into() } else { escape(unit) }).collect()
    };
    let (lower, upper) = (in_ascii(|unit| format!("\\u{unit:04x}")), in_ascii(|unit| format!("\\u{unit:04X}")));
    let all = BTreeSet::from([text.to_owned(), escaped.to_owned(), lower.replace('/', "\\/"), lower, upper]);
    Ok(all.into_iter().collect())
}
