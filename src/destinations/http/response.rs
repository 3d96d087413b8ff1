//! What is kept of a response.

use std::time::Duration;

use reqwest::header::{LOCATION, RETRY_AFTER};
use reqwest::{Response, StatusCode};

use super::{failure::Failure, retry_after, transport::Call, upload::Upload};
use crate::model::text::shortened;
use crate::model::{attempt::Verdict, clock, endpoint::mask_url};

pub const HEADER_BYTES: usize = 64 << 10;
pub const MAX_HEADERS: usize = 256;
/// Reading and dropping this much of a body is cheaper than a new connection.
const DRAINED_BYTES: u64 = 64 << 10;
/// A receiver may echo a large request while reading it, and would lose the rest if we hung up.
const ECHOED_BYTES: usize = 4 << 20;
const LOCATION_CHARS: usize = 200;

pub struct HttpResponse {
    pub status: StatusCode,
    pub retry_after: Option<Duration>,
    /// Where a redirect points, masked and shortened.
    pub location: Option<String>,
    pub body: Vec<u8>,
    /// Why `body` is not the whole of it.
    pub cut_short: Option<String>,
}

/// Keeps the start of the body.
pub async fn read(
    response: &mut Response,
    upload: &mut Upload,
    &Call { max_bytes, deadline, .. }: &Call<'_>,
) -> Result<HttpResponse, Failure> {
    let (status, headers) = (response.status(), response.headers());
    // reqwest has no setting for this in HTTP/1.1, where hyper stops at 408 KiB.
    if headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum::<usize>() > HEADER_BYTES {
        return Err(Failure::large_headers());
    }
    let retry_after = headers.get(RETRY_AFTER).and_then(|value| retry_after::parse(value.to_str().ok()?, clock::now()));
    let location = status.is_redirection().then(|| location(response)).flatten();
    if response.content_length() == Some(0) && !upload.is_large {
        return Ok(HttpResponse { status, retry_after, location, body: Vec::new(), cut_short: None });
    }
    // A receiver may say yes first and read the request afterwards.
    let upload = (upload.is_large && status.is_success()).then_some(&mut upload.written);
    let max_read = match response.content_length() {
        _ if upload.is_some() => max_bytes.max(ECHOED_BYTES),
        Some(length @ ..=DRAINED_BYTES) => length as usize,
        _ => max_bytes,
    };
    let too_long = || Failure::new(Verdict::Unavailable, format!("the response is longer than {max_bytes} bytes"));
    let (mut body, mut read) = (Vec::new(), 0);
    let reading = async {
        while let Some(data) = response.chunk().await.map_err(|error| Failure::from_http(&error))? {
            body.extend_from_slice(&data[..data.len().min(max_bytes - body.len())]);
            read += data.len();
            if read > max_read {
                return Err(too_long());
            }
        }
        if let Some(upload) = upload {
            upload.await.ok();
        }
        Ok(())
    };
    let failure = deadline.run("reading the response", reading).await.flatten().err();
    let cut_short = failure.or_else(|| (read > max_bytes).then(too_long)).map(|failure| failure.cause);
    Ok(HttpResponse { status, retry_after, location, body, cut_short })
}

fn location(response: &Response) -> Option<String> {
    let mut url = response.url().join(&String::from_utf8_lossy(response.headers().get(LOCATION)?.as_bytes())).ok()?;
    url.set_fragment(None);
    let masked = mask_url(url.as_str());
    Some(shortened(&masked, LOCATION_CHARS))
}
