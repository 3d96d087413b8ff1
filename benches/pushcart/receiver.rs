//! The webhook receiver. A URL's path says how it behaves.

use std::{
    io,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Context, Result};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use serde_json::{Value, json};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpSocket, TcpStream},
    task::JoinSet,
};
use tokio_rustls::TlsAcceptor;
use tokio_util::task::AbortOnDropHandle;

use crate::{request::stamps, support::install_tls_provider, tally::Tally, wire::Wire};

const SLOWNESS: Duration = Duration::from_millis(100);
const BACKLOG: u32 = 4096;

/// How endpoints that count their arrivals answer.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Prompt,
    Slow,
    Https,
    Http2,
}

impl Manner {
    pub fn has_tls(self) -> bool {
        matches!(self, Self::Https | Self::Http2)
    }
}

pub struct Receiver {
    pub address: SocketAddr,
    pub tally: Arc<Tally>,
    /// The settings of the endpoints that every event must reach.
    pub endpoints: Vec<Value>,
    hung: Arc<AtomicUsize>,
    all_hang: Arc<AtomicBool>,
    _task: AbortOnDropHandle<()>,
}

impl Receiver {
    pub fn start(endpoints: usize, manner: Manner) -> Result<Self> {
        let socket = TcpSocket::new_v4()?;
        socket.bind(([127, 0, 0, 1], 0).into())?;
        let (address, listener) = (socket.local_addr()?, socket.listen(BACKLOG)?);
        let (tls, authority) = manner.has_tls().then(|| certificates(manner)).transpose()?.unzip();
        let (tally, hung) = (Arc::new(Tally::new(endpoints)), Arc::<AtomicUsize>::default());
        let endpoints = (0..endpoints).map(|index| match manner {
            Manner::Prompt => json!({"url": format!("http://{address}/prompt/{index}")}),
            Manner::Slow => json!({"url": format!("http://{address}/slow/{index}")}),
            Manner::Https | Manner::Http2 => {
                json!({"url": format!("https://{address}/prompt/{index}"), "tls": {"ca": authority}})
            }
        });
        let all_hang = Arc::<AtomicBool>::default();
        let handler = Handler { tally: tally.clone(), hung: hung.clone(), all_hang: all_hang.clone(), tls };
        let task = tokio::spawn(async move {
            let mut connections = JoinSet::new();
            loop {
                let (stream, _) = listener.accept().await.expect("the receiver accepts connections");
                connections.spawn(handler.clone().serve(stream));
                while connections.try_join_next().is_some() {}
            }
        });
        Ok(Self { address, tally, endpoints: endpoints.collect(), hung, all_hang, _task: AbortOnDropHandle::new(task) })
    }

    /// It counts every event in a request.
    pub fn batches_url(&self) -> String {
        format!("http://{}/batches/0", self.address)
    }

    /// It never answers, and counts no arrival.
    pub fn hanging_url(&self) -> String {
        format!("http://{}/hanging", self.address)
    }

    /// It answers 500, and counts no arrival.
    pub fn failing_url(&self) -> String {
        format!("http://{}/failing", self.address)
    }

    /// It answers 410, and counts no arrival.
    pub fn gone_url(&self) -> String {
        format!("http://{}/gone", self.address)
    }

    /// From now on every URL is like [`Self::hanging_url`].
    pub fn begin_to_hang(&self) {
        self.all_hang.store(true, Relaxed);
    }

    /// How many requests have been left without an answer.
    pub fn hung(&self) -> usize {
        self.hung.load(Relaxed)
    }
}

#[derive(Clone)]
struct Handler {
    tally: Arc<Tally>,
    hung: Arc<AtomicUsize>,
    all_hang: Arc<AtomicBool>,
    tls: Option<TlsAcceptor>,
}

impl Handler {
    async fn serve(self, stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        match &self.tls {
            Some(tls) => match tls.accept(stream).await? {
                stream if stream.get_ref().1.alpn_protocol() == Some(b"h2") => {
                    self.answer_http2(stream).await.map_err(io::Error::other)
                }
                stream => self.answer(Wire::new(stream)).await,
            },
            None => self.answer(Wire::new(stream)).await,
        }
    }

    /// Every URL is prompt.
    async fn answer_http2(&self, stream: impl AsyncRead + AsyncWrite + Unpin) -> Result<(), h2::Error> {
        let mut connection = h2::server::handshake(stream).await?;
        while let Some((request, mut respond)) = connection.accept().await.transpose()? {
            let tally = self.tally.clone();
            tokio::spawn(async move {
                let ((head, mut incoming), mut body) = (request.into_parts(), Vec::new());
                while let Some(data) = incoming.data().await.transpose()? {
                    incoming.flow_control().release_capacity(data.len())?;
                    body.extend_from_slice(&data);
                }
                let endpoint = head.uri.path().trim_start_matches("/prompt/").parse().expect("an endpoint's number");
                stamps(&body).take(1).for_each(|number| tally.arrive(number, endpoint));
                respond.send_response(hyper::Response::new(()), true).map(drop)
            });
        }
        Ok(())
    }

    async fn answer(&self, mut wire: Wire<impl AsyncRead + AsyncWrite + Unpin>) -> io::Result<()> {
        loop {
            let request = wire.receive().await?;
            let (kind, endpoint) = request.subject.rsplit_once('/').unwrap_or_default();
            let arrive = |number| self.tally.arrive(number, endpoint.parse().expect("an endpoint's number"));
            match (kind, endpoint) {
                _ if endpoint == "hanging" || self.all_hang.load(Relaxed) => {
                    self.hung.fetch_add(1, Relaxed);
                    continue;
                }
                ("/prompt", _) => stamps(request.body).take(1).for_each(arrive),
                ("/slow", _) => {
                    stamps(request.body).take(1).for_each(arrive);
                    tokio::time::sleep(SLOWNESS).await;
                }
                ("/handled" | "/batches", _) => stamps(request.body).for_each(arrive),
                (_, "gone") => {
                    wire.send(b"HTTP/1.1 410 Gone\r\ncontent-length: 0\r\n\r\n").await?;
                    continue;
                }
                _ => {
                    wire.send(b"HTTP/1.1 500 Internal Server Error\r\ncontent-length: 0\r\n\r\n").await?;
                    continue;
                }
            }
            wire.send(b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n").await?;
        }
    }
}

/// For 127.0.0.1, with its authority as PEM.
fn certificates(manner: Manner) -> Result<(TlsAcceptor, String)> {
    install_tls_provider();
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "Benchmark CA");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
    let key = KeyPair::generate()?;
    let certificate = CertificateParams::new(["127.0.0.1".into()])?.signed_by(&key, &authority)?;
    let key = rustls::pki_types::PrivateKeyDer::Pkcs8(key.serialize_der().into());
    let provider = rustls::crypto::CryptoProvider::get_default().context("no TLS provider")?.clone();
    let builder = rustls::ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let mut config = builder.with_no_client_auth().with_single_cert(vec![certificate.into()], key)?;
    config.alpn_protocols = vec![if manner == Manner::Http2 { "h2" } else { "http/1.1" }.into()];
    Ok((Arc::new(config).into(), authority.pem()))
}
