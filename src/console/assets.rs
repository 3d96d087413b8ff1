//! The style sheet, the scripts and the icon, which are part of the binary.

use std::sync::LazyLock;

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, HeaderName};
use axum::{Router, extract::RawQuery, routing::get};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use bytes::Bytes;
use sha2::{Digest, Sha256};

use crate::api::state::WebState;

const STYLE: &str = concat!(
    include_str!("assets/theme.css"),
    include_str!("assets/layout.css"),
    include_str!("assets/controls.css"),
    include_str!("assets/data.css"),
    include_str!("assets/activity.css"),
    include_str!("assets/staff.css"),
);

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// The name, the media type and the content.
const ASSETS: [(&str, &str, &str); 8] = [
    ("console.css", "text/css; charset=utf-8", STYLE),
    ("requests.js", SCRIPT, include_str!("assets/requests.js")),
    ("console.js", SCRIPT, include_str!("assets/console.js")),
    ("typing.js", SCRIPT, include_str!("assets/typing.js")),
    ("forms.js", SCRIPT, include_str!("assets/forms.js")),
    ("live.js", SCRIPT, include_str!("assets/live.js")),
    ("frame.js", SCRIPT, include_str!("assets/frame.js")),
    ("icon.svg", "image/svg+xml", include_str!("assets/icon.svg")),
];

/// The query of the assets' URLs. It changes with their content, so browsers may keep them for ever.
pub fn version() -> &'static str {
    static VERSION: LazyLock<String> = LazyLock::new(|| {
        let sha = ASSETS.iter().fold(Sha256::new(), |sha, (_, _, content)| sha.chain_update(content));
        BASE64_URL_SAFE_NO_PAD.encode(&sha.finalize()[..9])
    });
    &VERSION
}

/// During an upgrade, a page from one node may ask another for its assets.
pub fn caching(RawQuery(query): RawQuery, version: &str) -> [(HeaderName, &'static str); 1] {
    let ours = query.as_deref() == Some(version);
    [(CACHE_CONTROL, if ours { "public, max-age=31536000, immutable" } else { "no-store" })]
}

pub fn routes() -> Router<WebState> {
    ASSETS.into_iter().fold(Router::new(), |router, (name, media_type, content)| {
        // An import needs the version too. An import map could add it, but the pages' policy allows no inline script.
        let content = Bytes::from(content.replace("./requests.js", &format!("./requests.js?{}", version())));
        let serve = move |query| async move { (caching(query, version()), [(CONTENT_TYPE, media_type)], content) };
        router.route(&format!("/console/assets/{name}"), get(serve))
    })
}
