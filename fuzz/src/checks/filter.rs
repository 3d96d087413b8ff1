#[path = "../../../src/model/filter/reference.rs"]
mod reference;

use serde_json::Value;

use crate::model::filter::{Filter, FilterInput, check_numbers};

/// The first line is a filter and the rest a body. The lazy matcher must agree with a plain one, and with the index.
pub fn check(input: &[u8]) {
    let mut parts = input.splitn(2, |byte| *byte == b'\n');
    let (Some(written), Some(body)) = (parts.next(), parts.next()) else { return };
    check_numbers(&String::from_utf8_lossy(written)).ok();
    let Ok(filter) = serde_json::from_slice::<Filter>(written) else { return };
    if filter.check_limits().is_err() {
        return;
    }
    let stored = serde_json::to_string(&filter).unwrap();
    assert_eq!(serde_json::from_str::<Filter>(&stored).unwrap(), filter, "a filter changes by being stored");
    assert!(check_numbers(&stored).is_ok(), "a filter that was read cannot be sent back");

    for killbill_form in [true, false] {
        let input = FilterInput::parse(body, killbill_form);
        let is_found = filter.requirements().iter().all(|required| {
            let path: Vec<_> = required.path.iter().copied().map(Box::from).collect();
            required.digests().any(|digest| Some(digest) == input.digest_at(&path))
        });
        assert!(!filter.matches(&input) || is_found, "the index would miss a match");
    }
    if let (Ok(wanted), Ok(found)) = (serde_json::from_slice(written), serde_json::from_slice::<Value>(body)) {
        let plainly =
            if filter.check_operators().is_ok() { reference::matches } else { reference::matches_as_released };
        // Written again, since the reference sees numbers only as the parser has rounded them.
        assert_eq!(filter.matches(&FilterInput::parse(found.to_string().as_bytes(), false)), plainly(&wanted, &found));
    }
}
