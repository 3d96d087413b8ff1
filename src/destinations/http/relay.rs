//! reqwest's own support for a proxy would send it the name, not the address that the guard checked. So reqwest
//! connects to a Unix socket here, which is relayed to the tunnel.

use std::{path::PathBuf, pin::pin, time::Duration};

use futures_util::future::select;
use tokio::io::{copy, split};
use tokio::{net::UnixListener, sync::Mutex, time::timeout};
use tower::BoxError;
use uuid::Uuid;

use super::clients::{MAX_IDLE, MAX_LIFE};
use crate::destinations::egress::Tunnel;

/// One client's Unix socket, which listens only for the moment in which that client connects.
pub struct Relay {
    pub path: PathBuf,
    listening: Mutex<()>,
}

impl Relay {
    pub fn new() -> Self {
        let name = format!("pushcart-{}", Uuid::new_v4().simple());
        // An abstract name needs no writable folder.
        let path = if cfg!(target_os = "linux") { format!("\0{name}").into() } else { std::env::temp_dir().join(name) };
        Self { path, listening: Mutex::default() }
    }

    /// Joins the connection that `opening` makes to the tunnel. `time` is that of one request.
    pub async fn carry<C>(
        &self,
        mut tunnel: Tunnel,
        opening: impl Future<Output = Result<C, BoxError>>,
        time: Duration,
    ) -> Result<C, BoxError> {
        let turn = self.listening.lock().await;
        let listener = UnixListener::bind(&self.path)?;
        let accepting = async move {
            let accepted = listener.accept().await;
            if !cfg!(target_os = "linux") {
                std::fs::remove_file(&self.path)?;
            }
            drop((listener, turn));
            let (mut local, _) = accepted?;
            if local.peer_cred()?.pid() != Some(std::process::id() as i32) {
                return Err("another process connected to the socket".into());
            }
            // Either end's closing ends both, which is how reqwest learns of an error.
            tokio::spawn(timeout(MAX_LIFE + 2 * time + MAX_IDLE, async move {
                let ((mut from_us, mut to_us), (mut from_proxy, mut to_proxy)) = (local.split(), split(&mut tunnel));
                select(pin!(copy(&mut from_proxy, &mut to_us)), pin!(copy(&mut from_us, &mut to_proxy))).await;
            }));
            Ok(())
        };
        Ok(tokio::try_join!(opening, accepting)?.0)
    }
}
