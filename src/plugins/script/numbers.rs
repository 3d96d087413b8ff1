//! Finds the numbers in JSON text that JavaScript might write back differently, so that all other text can be
//! parsed at full speed. `prelude.js` does the rest.

/// A double gives back any decimal of this many digits.
const EXACT_DIGITS: usize = 15;

/// May name too many, never too few. It also looks inside strings, since Kill Bill's `metaData` is JSON in a string.
pub fn at_risk(json: &str) -> Vec<f64> {
    json.split([':', ',', '[', ']', '}'])
        .map(str::trim_ascii)
        .filter(|token| token.starts_with(|c: char| c == '-' || c.is_ascii_digit()) && !survives(token))
        .filter_map(|token| token.parse().ok())
        .collect()
}

fn survives(number: &str) -> bool {
    let unsigned = number.strip_prefix('-').unwrap_or(number);
    let padded = unsigned.contains('.') && unsigned.ends_with('0');
    // JavaScript writes anything under 1e-6 with an exponent.
    let tiny = unsigned.starts_with("0.000000");
    unsigned.len() <= EXACT_DIGITS && !unsigned.contains(['e', 'E']) && !padded && !tiny && number != "-0"
}
