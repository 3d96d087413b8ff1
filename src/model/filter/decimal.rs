//! JSON numbers of any length, compared without rounding.

use std::cmp::Ordering;

/// `sign × 0.digits × 10^exponent`. Each value has one form, so equal values are equal here.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Decimal {
    sign: i8,
    exponent: i64,
    /// With no zero at either end.
    digits: Box<str>,
}

impl Decimal {
    /// Takes a valid JSON number.
    pub fn parse(json: &str) -> Self {
        let (sign, unsigned) = json.strip_prefix('-').map_or((1, json), |rest| (-1, rest));
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole, fraction].concat();
        let significant = digits.trim_start_matches('0');
        if significant.is_empty() {
            return Self::default();
        }
        // One that overflows lies beyond every number that a filter can hold.
        let exponent = exponent.parse().unwrap_or(if exponent.starts_with('-') { i64::MIN } else { i64::MAX });
        Self {
            sign,
            exponent: exponent.saturating_add(significant.len() as i64 - fraction.len() as i64),
            digits: significant.trim_end_matches('0').into(),
        }
    }

    pub fn of(number: &serde_json::Number) -> Self {
        Self::parse(&number.to_string())
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.digits.len()
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_size = (self.exponent, &self.digits).cmp(&(other.exponent, &other.digits));
        self.sign.cmp(&other.sign).then(if self.sign < 0 { by_size.reverse() } else { by_size })
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
