//! How far a request has come. reqwest does not say, so the connector and the request's body do.

use std::{iter, mem, sync::Arc};

use bytes::Bytes;
use futures_util::stream;
use http_body_util::StreamBody;
use hyper::body::Frame;
use parking_lot::Mutex;
use reqwest::Body;
use tokio::sync::Notify;

use super::{clients::Client, failure::Failure};

tokio::task_local! {
    /// Of the request that is being polled.
    pub static PROGRESS: Arc<Progress>;
}

pub struct Progress {
    pub client: Arc<Client>,
    /// Told when the request has its response, or has failed.
    pub ended: Notify,
    stage: Mutex<Stage>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Started,
    Resolving,
    Connecting,
    Tunnelling,
    Handshaking,
    Connected,
    SentOnReused,
    SentOnNew,
    Withdrawn,
}

impl Stage {
    pub fn description(self) -> &'static str {
        match self {
            Self::Resolving => "resolving the host name",
            Self::Connecting => "connecting",
            Self::Tunnelling => "connecting through the proxy",
            Self::Handshaking => "in the TLS handshake",
            _ => "waiting for the response",
        }
    }
}

impl Progress {
    pub fn new(client: Arc<Client>) -> Arc<Self> {
        Arc::new(Self { client, ended: Notify::new(), stage: Mutex::new(Stage::Started) })
    }

    pub fn stage(&self) -> Stage {
        *self.stage.lock()
    }

    /// Never goes back: a request may take a connection that falls free, while the one that it began is still opening.
    pub fn reach(&self, next: Stage) {
        let mut stage = self.stage.lock();
        *stage = next.max(*stage);
    }

    pub fn has_new_connection(&self) -> bool {
        matches!(self.stage(), Stage::Connected | Stage::SentOnNew)
    }

    pub fn is_unsent_on_http2(&self) -> bool {
        self.client.is_http2() && matches!(self.stage(), Stage::Started | Stage::Connected)
    }

    /// Takes back a request that waits behind others for an HTTP/2 stream. Its body will not be sent.
    pub fn withdraw(&self) -> bool {
        let mut stage = self.stage.lock();
        let waits = matches!(*stage, Stage::Started | Stage::Connected) && self.client.is_multiplexing();
        if waits {
            *stage = Stage::Withdrawn;
        }
        waits
    }

    /// reqwest cannot clone a stream, so it resends nothing that may have been sent.
    pub fn body(self: &Arc<Self>, body: Bytes) -> Body {
        let (mut unsent, mut is_first) = (Some((self.clone(), body)), true);
        let frames = iter::from_fn(move || {
            let (progress, mut body) = unsent.take()?;
            // In HTTP/2, hyper takes a first frame at once, and asks for the next when the request has its stream.
            if mem::take(&mut is_first) && progress.client.is_http2() && body.len() > 1 {
                let first_byte = body.split_to(1);
                unsent = Some((progress, body));
                return Some(Ok(Frame::data(first_byte)));
            }
            let mut stage = progress.stage.lock();
            *stage = match *stage {
                Stage::Withdrawn => return Some(Err(Failure::closed())),
                Stage::Connected => Stage::SentOnNew,
                _ => Stage::SentOnReused,
            };
            Some(Ok(Frame::data(body)))
        });
        Body::wrap(StreamBody::new(stream::iter(frames)))
    }
}
