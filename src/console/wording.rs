//! The services word their errors for operators and their programs. These are the same for customers.

use super::display;
use crate::api;
use crate::model::{Error, ErrorKind};

pub const CROSS_SITE: &str = "cross_site";
pub const NOT_NOW: &str = "this cannot be done just now. Try again in a moment";
/// How the egress guard's refusals end, and what stands in for that.
const ADVICE: [(&str, &str); 2] = [
    ("; the operator can allow it in delivery.allow_networks", ""),
    ("this server's own listener, which is refused whatever delivery.allow_networks says", "not an allowed address"),
];

pub fn without_advice(cause: &str) -> String {
    ADVICE.iter().fold(cause.to_owned(), |cause, (advice, plain)| cause.replace(advice, plain))
}

/// Why an attempt failed, as a sentence. Staff get the advice on the delivery's own page.
pub fn cause(cause: &str) -> String {
    display::sentence(&without_advice(cause))
}

pub fn detail_for_customer(error: &Error) -> String {
    match error.kind {
        ErrorKind::NotFound => "there is no such page, or what it showed has been deleted".into(),
        ErrorKind::Forbidden if error.code != CROSS_SITE => "your access does not include this".into(),
        ErrorKind::Internal | ErrorKind::Upstream => "something went wrong on our side".into(),
        ErrorKind::Unavailable | ErrorKind::TooManyRequests => NOT_NOW.into(),
        _ => without_advice(api::public_detail(error)).replace("the tenant has", "you have"),
    }
}
