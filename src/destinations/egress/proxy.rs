//! Tunnels through `delivery.proxy`.
//!
//! The proxy is asked for the address that the guard checked, never for a name, which it might resolve to another.

use std::net::{IpAddr, SocketAddr};
use std::{io, sync::Arc, time::Duration};

use reqwest::StatusCode;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::{net::TcpStream, time::timeout};
use url::Host;

use super::{dns::Dns, failure::Failure};
use crate::config::HostPattern;
use crate::model::{Error, Result, endpoint::HttpTarget};

/// Of the proxy's response.
const HEADER_BYTES: u64 = 64 << 10;
const FAILED: &str = "the proxy failed";

pub struct Proxy {
    target: HttpTarget,
    no_proxy: Vec<HostPattern>,
}

impl Proxy {
    pub fn parse(url: &str, no_proxy: &[HostPattern]) -> Result<Self> {
        let target = HttpTarget::parse(url)?;
        if target.origin.https {
            return Err(Error::invalid("must be an http:// URL; HTTPS to receivers is tunnelled through it"));
        }
        Ok(Self { target, no_proxy: no_proxy.to_vec() })
    }

    /// Whether `delivery.no_proxy` covers the host, whatever it resolves to.
    pub fn is_skipped_by(&self, host: &Host) -> bool {
        self.no_proxy.iter().any(|pattern| pattern.matches(host, None))
    }

    fn is_skipped_at(&self, host: &Host, ip: IpAddr) -> bool {
        self.no_proxy.iter().any(|pattern| pattern.matches(host, Some(ip)))
    }

    /// To the first of the addresses that is reached. Each has an equal share of the time. Only now is it known whether
    /// a name leads into a range of `delivery.no_proxy`; the connection is then a direct one.
    pub async fn tunnel(
        &self,
        dns: &Arc<Dns>,
        host: &Host,
        addresses: &[SocketAddr],
        time: Duration,
    ) -> Result<Tunnel, Failure> {
        let mut failure = Failure::caused_by(FAILED, &io::Error::from(io::ErrorKind::NotFound));
        let share = time / addresses.len().max(1) as u32;
        for &address in addresses {
            let (what, connected) = if self.is_skipped_at(host, address.ip()) {
                (format!("cannot connect to {address}"), timeout(share, open(&[address])).await)
            } else {
                let failed = |failure: Failure| Failure::new(failure.verdict, format!("{FAILED}: {failure}"));
                let proxy = dns.addresses(&self.target.origin).await.map_err(failed)?;
                (FAILED.to_owned(), timeout(share, self.connect(&proxy, address)).await)
            };
            match connected.unwrap_or_else(|elapsed| Err(elapsed.into())) {
                Ok(tunnel) => return Ok(tunnel),
                Err(error) => failure = Failure::caused_by(what, &error),
            }
        }
        Err(failure)
    }

    /// hyper-util's `Tunnel` would not say with which status a proxy refused.
    async fn connect(&self, proxy: &[SocketAddr], address: SocketAddr) -> io::Result<Tunnel> {
        let mut tunnel = open(proxy).await?;
        let credentials = self.target.authorization.as_ref().and_then(|value| value.to_str().ok());
        let credentials = credentials.map(|value| format!("Proxy-Authorization: {value}\r\n")).unwrap_or_default();
        tunnel
            .write_all(format!("CONNECT {address} HTTP/1.1\r\nHost: {address}\r\n{credentials}\r\n").as_bytes())
            .await?;

        let (mut head, mut reader) = (Vec::new(), (&mut tunnel).take(HEADER_BYTES));
        while !head.ends_with(b"\n\r\n") && !head.ends_with(b"\n\n") {
            if reader.read_until(b'\n', &mut head).await? == 0 {
                return Err(io::Error::other(format!("it gave no complete response to CONNECT {address}")));
            }
        }
        match head.strip_prefix(b"HTTP/1.").and_then(|rest| StatusCode::from_bytes(rest.get(2..5)?).ok()) {
            Some(status) if status.is_success() => Ok(tunnel),
            Some(status) => Err(io::Error::other(format!("it answered {status} to CONNECT {address}"))),
            None => Err(io::Error::other("its response is not valid HTTP")),
        }
    }
}

pub type Tunnel = BufReader<TcpStream>;

pub(super) async fn open(addresses: &[SocketAddr]) -> io::Result<Tunnel> {
    let stream = TcpStream::connect(addresses).await?;
    stream.set_nodelay(true)?;
    Ok(BufReader::new(stream))
}
