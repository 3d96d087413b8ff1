//! A TCP proxy on loopback that can be slow, cut or made to hang, and that counts what it carries.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU16, AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::{mpsc, watch},
};
use tokio_util::task::AbortOnDropHandle;

/// Reads that one connection may have under way. They are many, so that a delay costs no bandwidth.
const DELAYED_READS: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Open,
    Cut,
    Hung,
}

struct Shared {
    target: AtomicU16,
    mode: watch::Sender<Mode>,
    marker: parking_lot::Mutex<Option<Vec<u8>>>,
    round_trip: Duration,
    requests: AtomicUsize,
    answered_bytes: AtomicUsize,
}

pub struct Link {
    pub port: u16,
    shared: Arc<Shared>,
    _task: AbortOnDropHandle<()>,
}

impl Link {
    pub async fn to(port: u16) -> Self {
        Self::with_round_trip(port, Duration::ZERO).await
    }

    /// The whole delay is on the way back, which neither end can tell from half each way.
    pub async fn with_round_trip(port: u16, round_trip: Duration) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mode = watch::Sender::new(Mode::Open);
        let (marker, requests, answered_bytes) = Default::default();
        let shared = Arc::new(Shared { target: port.into(), mode, marker, round_trip, requests, answered_bytes });
        let (port, state) = (listener.local_addr().unwrap().port(), shared.clone());
        let task = tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(carry(client, state.clone()));
            }
        });
        Self { port, shared, _task: AbortOnDropHandle::new(task) }
    }

    /// Closes every connection, and each new one.
    pub fn cut(&self) {
        self.shared.mode.send_replace(Mode::Cut);
    }

    /// Swallows everything. Connections that hang stay so after [`Self::mend`].
    pub fn hang(&self) {
        self.shared.mode.send_replace(Mode::Hung);
    }

    pub fn mend(&self) {
        self.shared.mode.send_replace(Mode::Open);
    }

    /// Sends new connections to another port.
    pub fn redirect(&self, port: u16) {
        self.shared.target.store(port, SeqCst);
    }

    /// Once: passes on the request that holds `marker`, and closes the connection in place of the answer.
    pub fn lose_answer_to(&self, marker: &str) {
        *self.shared.marker.lock() = Some(marker.into());
    }

    pub fn has_lost_answer(&self) -> bool {
        self.shared.marker.lock().is_none()
    }

    /// How often clients have sent something. What is sent together counts once, so this is about the round trips.
    pub fn requests(&self) -> usize {
        self.shared.requests.load(SeqCst)
    }

    pub fn answered_bytes(&self) -> usize {
        self.shared.answered_bytes.load(SeqCst)
    }
}

async fn carry(mut client: TcpStream, shared: Arc<Shared>) -> std::io::Result<()> {
    let mut mode = shared.mode.subscribe();
    let mut server = TcpStream::connect(("127.0.0.1", shared.target.load(SeqCst))).await?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    let fault = tokio::select! {
        biased;
        fault = async { mode.wait_for(|mode| *mode != Mode::Open).await.map(|mode| *mode) } => fault,
        ended = copy(&mut client, &mut server, &shared) => return ended,
    };
    if fault.is_ok_and(|mode| mode == Mode::Hung) {
        tokio::io::copy(&mut client, &mut tokio::io::sink()).await?;
    }
    Ok(())
}

async fn copy(client: &mut TcpStream, server: &mut TcpStream, shared: &Shared) -> std::io::Result<()> {
    let ((mut from_client, mut to_client), (mut from_server, mut to_server)) = (client.split(), server.split());
    let doomed = AtomicBool::new(false);
    let requests = async {
        let mut buffer = vec![0; 65536];
        while let read @ 1.. = from_client.read(&mut buffer).await? {
            let holds = |marker: &mut Vec<u8>| buffer[..read].windows(marker.len()).any(|part| part == *marker);
            doomed.fetch_or(shared.marker.lock().take_if(holds).is_some(), SeqCst);
            shared.requests.fetch_add(1, SeqCst);
            to_server.write_all(&buffer[..read]).await?;
        }
        Ok(())
    };
    let (under_way, mut arriving) = mpsc::channel(DELAYED_READS);
    let read_answers = async {
        // Owned, so that the writer ends once it has passed on what came before the server's end.
        let (under_way, mut buffer) = (under_way, vec![0; 65536]);
        while let Ok(read @ 1..) = from_server.read(&mut buffer).await {
            if doomed.load(SeqCst) {
                break;
            }
            shared.answered_bytes.fetch_add(read, SeqCst);
            let answer = (Instant::now() + shared.round_trip, buffer[..read].to_vec());
            under_way.send(answer).await.map_err(std::io::Error::other)?;
        }
        Ok(())
    };
    let write_answers = async {
        while let Some((due, bytes)) = arriving.recv().await {
            sleep_precisely_until(due).await?;
            to_client.write_all(&bytes).await?;
        }
        std::io::Result::Ok(())
    };
    let answers = async { tokio::try_join!(read_answers, write_answers).map(drop) };
    tokio::select! { ended = requests => ended, ended = answers => ended }
}

/// Tokio's timer rounds up to a millisecond, and a thread's does not.
async fn sleep_precisely_until(due: Instant) -> std::io::Result<()> {
    if due > Instant::now() {
        tokio::task::spawn_blocking(move || std::thread::sleep(due.saturating_duration_since(Instant::now()))).await?;
    }
    Ok(())
}
