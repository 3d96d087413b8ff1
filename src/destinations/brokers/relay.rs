//! Carries a client library's bytes to its broker.
//!
//! The libraries would look names up, follow advertised addresses, connect again with messages still in their
//! buffers, and keep whatever a broker sends. So Pushcart opens the connection, through the guard, the proxy and
//! TLS, and the library gets a socket on loopback that is joined to it.

use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::{io, pin::pin, time::Duration};

use futures_util::future::select;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader, copy_buf, split};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_util::sync::{CancellationToken, DropGuard};

use super::Route;
use crate::destinations::egress::{Egress, Tunnel, failure::Failure};
use crate::fair::Permit;
use crate::model::{attempt::Verdict, endpoint::Origin};

/// What a broker may send that no message accounts for.
const ALLOWANCE: i64 = 2 << 20;
const BUFFER_BYTES: usize = 32 << 10;
/// For the library to say goodbye.
const CLOSE_WAIT: Duration = Duration::from_millis(500);

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

pub type Remote = Box<dyn Stream>;

/// Opens a connection to the first of the route's servers that gets through `greet`. Each has an equal share of the time.
pub async fn reach<'a, T, Greeting: Future<Output = Result<T, Failure>>>(
    egress: &Egress,
    route: &'a Route,
    greet: impl Fn(&'a Origin, Tunnel) -> Greeting,
) -> Result<T, Failure> {
    let servers = &route.broker.servers;
    let (share, mut failure) = (route.timeout / servers.len() as u32, route.timed_out_connecting());
    for server in servers {
        let reaching = async {
            let tunnel = egress.connect(route.clearance, server, share).await?;
            // Closing then also discards what the system has not sent.
            tunnel.get_ref().set_zero_linger().map_err(|error| broke(&error))?;
            greet(server, tunnel).await
        };
        match timeout(share, reaching).await {
            Ok(Ok(reached)) => return Ok(reached),
            Ok(Err(cause)) => failure = cause,
            Err(_) => failure = route.timed_out_connecting(),
        }
    }
    Err(failure)
}

pub async fn listen() -> Result<TcpListener, Failure> {
    TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.map_err(no_loopback)
}

pub fn no_loopback(error: io::Error) -> Failure {
    Failure::caused_by("cannot hand the connection to the client library over 127.0.0.1", &error)
}

pub fn broke(error: &io::Error) -> Failure {
    Failure::caused_by("the connection to the broker broke", error)
}

pub struct Relay {
    state: Arc<State>,
    _closing: DropGuard,
}

struct State {
    /// Bytes that the broker may still send.
    allowance: AtomicI64,
    is_retired: AtomicBool,
    cut: CancellationToken,
    ended: OnceLock<Failure>,
}

impl Relay {
    pub fn start(mut local: TcpStream, remote: Remote, permit: Permit) -> Self {
        let (is_retired, cut, ended) = Default::default();
        let state = Arc::new(State { allowance: ALLOWANCE.into(), is_retired, cut, ended });
        let closing = CancellationToken::new();
        let relay = Self { state: state.clone(), _closing: closing.clone().drop_guard() };
        tokio::spawn(async move {
            let unavailable = |cause| Failure::new(Verdict::Unavailable, cause);
            let cause = tokio::select! {
                biased;
                () = state.cut.cancelled() => unavailable("the connection was closed, since an ordered message timed out"),
                () = async { closing.cancelled().await; sleep(CLOSE_WAIT).await } => return,
                ended = carry(&mut local, remote, &state) => match ended {
                    Ok(()) => unavailable("the connection to the broker was closed"),
                    Err(error) => broke(&error),
                },
            };
            // Before the library learns of the end, so that its attempts find the cause.
            state.ended.get_or_init(|| cause);
            drop((local, permit));
        });
        relay
    }

    /// Why it has ended, which a library's own error does not say.
    pub fn ended(&self) -> Option<Failure> {
        self.state.ended.get().cloned()
    }

    pub fn is_usable(&self) -> bool {
        let State { allowance, is_retired, ended, .. } = &*self.state;
        !is_retired.load(Relaxed) && ended.get().is_none() && allowance.load(Relaxed) > ALLOWANCE / 2
    }

    /// Messages that are under way may finish.
    pub fn retire(&self) {
        self.state.is_retired.store(true, Relaxed);
    }

    /// Only closing the connection takes a message out of the buffers on its way, and that fails the others in them.
    pub fn give_up(&self, is_ordered: bool) {
        self.retire();
        if is_ordered {
            self.state.cut.cancel();
        }
    }

    /// Lets the broker send so many bytes more, or fewer.
    pub fn allow(&self, bytes: i64) {
        self.state.allowance.fetch_add(bytes, Relaxed);
    }

    /// For when the library holds nothing of what the broker has sent.
    pub fn renew_allowance(&self) {
        self.state.allowance.store(ALLOWANCE, Relaxed);
    }
}

/// Until either end closes.
async fn carry(local: &mut TcpStream, remote: Remote, state: &State) -> io::Result<()> {
    local.set_nodelay(true)?;
    let ((from_library, mut to_library), (mut from_broker, mut to_broker)) = (local.split(), split(remote));
    let sending =
        async { copy_buf(&mut BufReader::with_capacity(BUFFER_BYTES, from_library), &mut to_broker).await.map(drop) };
    let receiving = async {
        let mut buffer = vec![0; BUFFER_BYTES];
        while let read @ 1.. = from_broker.read(&mut buffer).await? {
            if state.allowance.fetch_sub(read as i64, Relaxed) < read as i64 {
                return Err(io::Error::other("the broker sent far more than it was asked for"));
            }
            to_library.write_all(&buffer[..read]).await?;
        }
        Ok(())
    };
    // Receiving comes first: a broker says why it hangs up.
    select(pin!(receiving), pin!(sending)).await.factor_first().0
}
