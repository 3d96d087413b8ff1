//! Serves under the path of `public_url`. Routes and templates write their paths as if there were none, and this adds
//! it to each response: to `Location`, to a cookie's `Path`, and in HTML to every attribute that holds a URL.

use std::sync::Arc;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, LOCATION, SET_COOKIE};
use axum::http::{HeaderValue, Uri};
use axum::{middleware::map_response_with_state, response::Response};
use tower::ServiceExt;

use crate::model::{Error, Result};

/// How the names of such attributes end, as in `formaction` and `data-preview-href`. Templates escape quotation marks,
/// so no text of a user's can look like one.
const URL_ATTRIBUTES: [&str; 3] = ["href=\"", "src=\"", "action=\""];
const MAX_PAGE_BYTES: usize = 256 << 20;

pub fn serve_under(prefix: &str, routes: Router) -> Router {
    if prefix.is_empty() {
        return routes;
    }
    let prefix = Arc::<str>::from(prefix);
    let routes = routes.layer(map_response_with_state(prefix.clone(), add_to_response));
    // A browser that comes past the proxy, as through a forwarded port, follows the same links.
    let stripped = routes.clone().map_request(move |request| strip_from_request(&prefix, request));
    routes.fallback_service(stripped)
}

fn strip_from_request(prefix: &str, mut request: Request) -> Request {
    let rest = request.uri().path_and_query().and_then(|target| target.as_str().strip_prefix(prefix));
    if let Some(uri) = rest.filter(|rest| rest.starts_with('/')).and_then(|rest| rest.parse::<Uri>().ok()) {
        *request.uri_mut() = uri;
    }
    request
}

async fn add_to_response(State(prefix): State<Arc<str>>, response: Response) -> Result<Response> {
    insert_in_paths(response, &prefix, |url| is_path(url).then_some(0)).await
}

/// Puts `text` into each of the response's URLs for which `place` gives an offset. What `place` gets may run on past
/// the URL's end.
pub async fn insert_in_paths(
    response: Response,
    text: &str,
    place: impl Fn(&str) -> Option<usize>,
) -> Result<Response> {
    let (mut parts, mut body) = response.into_parts();
    for (name, value) in &mut parts.headers {
        let changed = match value.to_str() {
            Ok(url) if name == LOCATION => insert(url, text, &place).concat(),
            Ok(cookie) if name == SET_COOKIE => insert_after("; Path=", cookie, text, &place),
            _ => continue,
        };
        *value = HeaderValue::try_from(changed).map_err(Error::internal)?;
    }
    let is_html = parts.headers.get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"text/html"));
    if is_html && !parts.headers.contains_key(CONTENT_ENCODING) {
        let page = to_bytes(body, MAX_PAGE_BYTES).await.map_err(Error::internal)?;
        let page = String::from_utf8(page.into()).map_err(Error::internal)?;
        body = Body::from(URL_ATTRIBUTES.iter().fold(page, |page, mark| insert_after(mark, &page, text, &place)));
        parts.headers.remove(CONTENT_LENGTH);
    }
    Ok(Response::from_parts(parts, body))
}

/// Inserts into each URL that follows the mark.
fn insert_after(mark: &str, whole: &str, text: &str, place: &impl Fn(&str) -> Option<usize>) -> String {
    let mut pieces = whole.split(mark);
    let start = pieces.next();
    start.into_iter().chain(pieces.flat_map(|rest| [mark].into_iter().chain(insert(rest, text, place)))).collect()
}

fn insert<'a>(url: &'a str, text: &'a str, place: &impl Fn(&str) -> Option<usize>) -> [&'a str; 3] {
    place(url).and_then(|offset| url.split_at_checked(offset)).map_or([url, "", ""], |(start, end)| [start, text, end])
}

fn is_path(url: &str) -> bool {
    url.starts_with('/') && !url.starts_with("//")
}
