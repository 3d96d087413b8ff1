use crate::{
    model::{
        Time,
        endpoint::{Endpoint, EndpointInput, HttpTarget, from_stored, mask_url, to_stored},
        ids::TenantId,
    },
    server::config::sources::address::Address,
};

const SECRET: &str = "hunter";
const SCHEMES: [&str; 3] = ["mysql", "postgres", "nats"];

/// The input is tried as a URL, and as a part of a password.
pub fn check(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    check_endpoint(text);
    if let Ok(address) = Address::parse(text, &SCHEMES) {
        assert_eq!(Address::parse(&address.to_string(), &SCHEMES).map(|shown| shown.password()), Ok(None));
    }
    for password in [format!("{text}{SECRET}"), format!("{SECRET}{text}"), format!("{text}{SECRET}{text}")] {
        let shown = match Address::parse(&format!("mysql://reader:{password}@db/billing"), &SCHEMES) {
            Ok(address) => address.to_string(),
            Err(refusal) => refusal,
        };
        assert!(!shown.contains(SECRET) && !shown.contains("reader"), "{shown}");
    }
}

/// Masking does not move an endpoint, and what was accepted can be stored and read again.
fn check_endpoint(url: &str) {
    let input = EndpointInput { url: url.to_owned(), ..EndpointInput::default() };
    let Ok(endpoint) = Endpoint::create(TenantId::generate(), input, Time::UNIX_EPOCH) else { return };
    let (settings, _) = from_stored(&to_stored(&endpoint.settings, &endpoint.signing).unwrap()).unwrap();
    assert_eq!(settings.url, endpoint.settings.url);
    if let Ok(target) = HttpTarget::parse(url) {
        assert_eq!(HttpTarget::parse(&mask_url(url)).unwrap().origin, target.origin);
        assert!(target.url.path().starts_with('/'));
    }
}
