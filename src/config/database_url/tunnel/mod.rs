//! TLS to a database that trusts the URL's own root alone, as `psql` and `mysql` do.
//!
//! The client library always trusts the system's roots too, so under `verify-ca` any public certificate would pass. It
//! takes neither a TLS configuration nor a ready stream. So it connects to a Unix socket that serves only this
//! process, and TLS is spoken from there on.

mod handshake;
mod mysql;
mod postgres;

use std::{path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result, anyhow};
use secrecy::SecretString;
use tempfile::TempDir;
use tokio::io::{self, AsyncWriteExt};
use tokio::net::{TcpStream, UnixListener, UnixStream};
use tokio::time::timeout;
use tokio_openssl::SslStream;
use tokio_util::{either::Either, task::AbortOnDropHandle};

use super::tls::Tls;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

type Socket = Either<TcpStream, UnixStream>;

pub enum Protocol {
    Postgres,
    MySql { password: SecretString },
}

pub struct Server {
    pub host: String,
    pub port: u16,
    /// In place of the host and port.
    pub socket: Option<PathBuf>,
    /// What its certificate must name.
    pub name: String,
}

/// Dropping it closes the socket, and leaves the connections that are open.
pub struct Tunnel {
    pub folder: PathBuf,
    pub socket: PathBuf,
    _temporary: Option<TempDir>,
    _accepting: AbortOnDropHandle<()>,
}

struct Route {
    protocol: Protocol,
    server: Server,
    tls: Arc<Tls>,
}

impl Tunnel {
    pub fn open(protocol: Protocol, server: Server, tls: Tls) -> Result<Self> {
        handshake::context(&tls)?;
        // Linux's abstract names need no writable disk, and leave nothing behind.
        let temporary = (!cfg!(target_os = "linux")).then(tempfile::tempdir).transpose()?;
        let folder = match &temporary {
            Some(temporary) => temporary.path().to_owned(),
            None => format!("\0pushcart-{}", uuid::Uuid::new_v4().simple()).into(),
        };
        // The name that PostgreSQL's clients look for.
        let socket = folder.join(format!(".s.PGSQL.{}", server.port));
        let listener = UnixListener::bind(&socket).context("cannot open a local socket for TLS to the database")?;
        let accepting = tokio::spawn(accept(listener, Arc::new(Route { protocol, server, tls: Arc::new(tls) })));
        Ok(Self { folder, socket, _temporary: temporary, _accepting: AbortOnDropHandle::new(accepting) })
    }
}

async fn accept(listener: UnixListener, route: Arc<Route>) {
    loop {
        match listener.accept().await {
            // Another process must not get to use the client certificate.
            Ok((client, _)) if is_this_process(&client) => drop(tokio::spawn(forward(client, route.clone()))),
            Ok(_) => {}
            Err(error) => {
                tracing::warn!(%error, "cannot open a connection to a database");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
}

fn is_this_process(peer: &UnixStream) -> bool {
    peer.peer_cred().is_ok_and(|peer| peer.pid() == Some(std::process::id().cast_signed()))
}

/// Ends as soon as either side does. The library learns of a broken connection by that, so no error is reported here.
async fn forward(mut client: UnixStream, route: Arc<Route>) {
    let connected = timeout(HANDSHAKE_TIMEOUT, route.connect(&mut client)).await;
    let server = match connected.unwrap_or_else(|_| Err(anyhow!("the server does not answer"))) {
        Ok(server) => server,
        Err(error) => return route.refuse(client, &format!("{error:#}")).await,
    };
    let ((mut from_client, mut to_client), (mut from_server, mut to_server)) = (client.split(), io::split(server));
    tokio::select! {
        _ = io::copy(&mut from_client, &mut to_server) => {}
        _ = io::copy(&mut from_server, &mut to_client) => {}
    }
}

impl Route {
    async fn connect(&self, client: &mut UnixStream) -> Result<SslStream<Socket>> {
        let socket = match &self.server.socket {
            Some(path) => Either::Right(UnixStream::connect(path).await?),
            None => {
                let tcp = TcpStream::connect((without_brackets(&self.server.host), self.server.port)).await?;
                tcp.set_nodelay(true)?;
                Either::Left(tcp)
            }
        };
        let start_tls = |socket| handshake::connect(&self.tls, without_brackets(&self.server.name), socket);
        match &self.protocol {
            Protocol::Postgres => start_tls(postgres::ask_for_tls(socket).await?).await,
            Protocol::MySql { password } => {
                let (socket, response) = mysql::ask_for_tls(client, socket).await?;
                mysql::sign_in(client, start_tls(socket).await?, response, password).await
            }
        }
    }

    /// Tells the library the cause, as the server would.
    async fn refuse(&self, mut client: UnixStream, cause: &str) {
        let message = match self.protocol {
            Protocol::Postgres => postgres::error_message(cause),
            Protocol::MySql { .. } => mysql::error_packet(cause),
        };
        // Closing first would fail the library's own write, before it has read this.
        let told = async {
            client.write_all(&message).await?;
            io::copy(&mut client, &mut io::sink()).await
        };
        if !matches!(timeout(HANDSHAKE_TIMEOUT, told).await, Ok(Ok(_))) {
            tracing::debug!(cause, "a connection to a database failed after it had been given up");
        }
    }
}

fn without_brackets(host: &str) -> &str {
    host.trim_matches(['[', ']'])
}
