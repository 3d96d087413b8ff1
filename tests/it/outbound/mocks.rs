//! Receivers that work on bare bytes, and a resolver that a test scripts. All on loopback.

use std::{
    io,
    net::{IpAddr, SocketAddr},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use parking_lot::Mutex;
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpSocket, TcpStream},
    task::JoinSet,
};
use tokio_util::task::AbortOnDropHandle;

use crate::support::{Node, NodeBuilder};

pub const OK: &str = "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n";

/// Runs `handle` on each connection.
pub struct RawServer {
    pub address: SocketAddr,
    accepted: Arc<AtomicUsize>,
    ended: Arc<AtomicUsize>,
    _task: AbortOnDropHandle<()>,
}

impl RawServer {
    pub async fn start<F>(handle: impl Fn(TcpStream) -> F + Send + 'static) -> Self
    where
        F: Future<Output = io::Result<()>> + Send + 'static,
    {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let (accepted, ended) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
        let counts = (accepted.clone(), ended.clone());
        let task = tokio::spawn(async move {
            let mut connections = JoinSet::new();
            loop {
                let (stream, _) = listener.accept().await.unwrap();
                let (handling, ended) = (handle(stream), counts.1.clone());
                counts.0.fetch_add(1, SeqCst);
                connections.spawn(async move {
                    // Pushcart hanging up is the usual end.
                    handling.await.ok();
                    ended.fetch_add(1, SeqCst);
                });
            }
        });
        Self { address, accepted, ended, _task: AbortOnDropHandle::new(task) }
    }

    /// Gives every request this answer, and keeps the connection open.
    pub async fn answering(answer: impl Into<String>) -> Self {
        let answer = answer.into();
        Self::start(move |stream| Wire::new(stream).answer_all(answer.clone())).await
    }

    pub fn url(&self) -> String {
        format!("http://{}/hook", self.address)
    }

    pub fn accepted(&self) -> usize {
        self.accepted.load(SeqCst)
    }

    pub fn open(&self) -> usize {
        let ended = self.ended.load(SeqCst);
        self.accepted() - ended
    }
}

pub struct Wire<S>(pub BufReader<S>);

impl<S: AsyncRead + AsyncWrite + Unpin> Wire<S> {
    pub fn new(stream: S) -> Self {
        Self(BufReader::new(stream))
    }

    /// The next request's head and body.
    pub async fn request(&mut self) -> io::Result<(String, Vec<u8>)> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if self.0.read_line(&mut head).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let length = head.lines().find_map(|line| line.strip_prefix("Content-Length: "));
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        self.0.read_exact(&mut body).await?;
        Ok((head, body))
    }

    pub async fn write(&mut self, text: &str) -> io::Result<()> {
        self.0.write_all(text.as_bytes()).await?;
        self.0.flush().await
    }

    pub async fn answer_all(mut self, answer: String) -> io::Result<()> {
        loop {
            self.request().await?;
            self.write(&answer).await?;
        }
    }
}

/// Refuses connections, and is nobody else's while the socket lives.
pub fn closed_port() -> (TcpSocket, SocketAddr) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

#[derive(Clone)]
pub enum Record {
    Addresses(&'static [&'static str]),
    OsError(i32),
    Hang,
}

/// Knows only the names that it is told. The latest entry whose suffix fits answers.
#[derive(Default)]
pub struct StubResolver {
    records: Mutex<Vec<(&'static str, Record)>>,
    asked: Mutex<Vec<String>>,
}

impl StubResolver {
    pub async fn embedded_in(builder: NodeBuilder) -> (Node, Arc<Self>) {
        let resolver = Arc::new(Self::default());
        (builder.embed(|server| server.resolver(resolver.clone())).await, resolver)
    }

    pub fn set(&self, suffix: &'static str, record: Record) {
        self.records.lock().push((suffix, record));
    }

    pub fn point(&self, suffix: &'static str, addresses: &'static [&'static str]) {
        self.set(suffix, Record::Addresses(addresses));
    }

    pub fn times_asked(&self, suffix: &str) -> usize {
        self.asked.lock().iter().filter(|host| host.ends_with(suffix)).count()
    }
}

#[async_trait::async_trait]
impl pushcart::Resolver for StubResolver {
    async fn resolve(&self, host: &str) -> io::Result<Vec<IpAddr>> {
        self.asked.lock().push(host.to_owned());
        let record = self.records.lock().iter().rfind(|(suffix, _)| host.ends_with(suffix)).cloned();
        match record.map(|(_, record)| record) {
            Some(Record::Addresses(addresses)) => Ok(addresses.iter().map(|ip| ip.parse().unwrap()).collect()),
            Some(Record::OsError(code)) => Err(io::Error::from_raw_os_error(code)),
            Some(Record::Hang) => std::future::pending().await,
            None => Err(io::Error::other("no such name")),
        }
    }
}
