//! Tunnels through `delivery.proxy`.
//!
//! The proxy is asked for the address that the guard checked, never for a name, which it might resolve to another.

use std::{future::poll_fn, net::SocketAddr, pin::pin, task::Poll};

use bytes::Bytes;
use http_body_util::Empty;
use hyper::{
    Request,
    client::conn::http1,
    header::{HOST, PROXY_AUTHORIZATION},
};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

use super::{connection::BUFFER_BYTES, failure::Failure};
use crate::{
    error::{Error, Result},
    model::{
        attempt::Verdict,
        endpoint::{HttpTarget, Origin},
    },
};

pub struct Proxy(HttpTarget);

impl Proxy {
    pub fn parse(url: &str) -> Result<Self> {
        let target = HttpTarget::parse(url)?;
        if target.origin.https {
            return Err(Error::invalid("must be an http:// URL; HTTPS to receivers is tunnelled through it"));
        }
        Ok(Self(target))
    }

    pub fn origin(&self) -> &Origin {
        &self.0.origin
    }

    /// Turns a connection to the proxy into one to `address`.
    pub async fn tunnel(&self, to_proxy: TcpStream, address: SocketAddr) -> Result<TcpStream, Failure> {
        let mut request = Request::connect(address.to_string()).header(HOST, address.to_string());
        if let Some(credentials) = &self.0.authorization {
            request = request.header(PROXY_AUTHORIZATION, credentials);
        }
        let request = request.body(Empty::<Bytes>::new()).map_err(|e| Failure::new(Verdict::NotSent, e.to_string()))?;

        let handshake = http1::Builder::new().max_buf_size(BUFFER_BYTES).handshake(TokioIo::new(to_proxy));
        let (mut requests, mut driver) = handshake.await.map_err(|error| Failure::from_http(&error))?;
        let mut response = pin!(requests.send_request(request));
        let response = poll_fn(|cx| {
            let ended = driver.poll_without_shutdown(cx).is_ready();
            match response.as_mut().poll(cx) {
                Poll::Pending if ended => Poll::Ready(Err(Failure::closed())),
                polled => polled.map_err(|error| Failure::from_http(&error)),
            }
        });
        let status = response.await?.status();
        if !status.is_success() {
            return Err(Failure::new(Verdict::Unavailable, format!("it answered {status} to CONNECT {address}")));
        }
        Ok(driver.into_parts().io.into_inner())
    }
}
