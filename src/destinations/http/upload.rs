//! A request's body may still be under way when its response or its timeout comes. hyper then goes on writing it for as
//! long as the receiver likes, and reqwest has no way to stop that, so the socket is shut down.

use std::net::{Shutdown, SocketAddr, TcpStream};
use std::os::fd::{BorrowedFd, RawFd};
use std::{collections::HashSet, io};

use bytes::Bytes;
use hyper::http::Extensions;
use hyper_util::client::legacy::connect::HttpInfo;
use nix::sys::socket::{SockaddrStorage, getsockname};
use tokio::sync::oneshot;

use super::transport::Deadline;

/// A body up to this size fits a socket's buffer.
const SMALL_BYTES: usize = 8 << 10;

pub struct Upload {
    pub is_large: bool,
    /// Closed when hyper is done with the body.
    pub written: oneshot::Receiver<()>,
}

struct Watched {
    body: Bytes,
    _written: oneshot::Sender<()>,
}

impl AsRef<[u8]> for Watched {
    fn as_ref(&self) -> &[u8] {
        &self.body
    }
}

impl Upload {
    pub fn of(body: Bytes) -> (Self, Bytes) {
        let (sender, written) = oneshot::channel();
        (Self { is_large: body.len() > SMALL_BYTES, written }, Bytes::from_owner(Watched { body, _written: sender }))
    }

    pub fn is_written(&mut self) -> bool {
        self.written.try_recv() != Err(oneshot::error::TryRecvError::Empty)
    }

    /// If the body is still being written at the deadline, shuts down the sockets that it may be on.
    pub fn end_by(self, deadline: Deadline, sockets: Vec<Socket>) {
        tokio::spawn(async move {
            if deadline.run("writing the request", self.written).await.is_err()
                && let Ok(Err(error)) = tokio::task::spawn_blocking(move || shut_down(&sockets)).await
            {
                tracing::warn!(%error, "cannot close a connection to a receiver that does not read");
            }
        });
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Socket {
    local: SocketAddr,
    remote: SocketAddr,
}

impl Socket {
    /// A connection through the proxy has none; its relay bounds it.
    pub fn of(extensions: &Extensions) -> Option<Self> {
        extensions.get::<HttpInfo>().map(|info| Self { local: info.local_addr(), remote: info.remote_addr() })
    }
}

fn shut_down(sockets: &[Socket]) -> io::Result<()> {
    let open =
        std::fs::read_dir("/dev/fd")?.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<RawFd>().ok());
    let locals: HashSet<_> = sockets.iter().map(|socket| SockaddrStorage::from(socket.local)).collect();
    for number in open.filter(|&number| getsockname(number).is_ok_and(|local| locals.contains(&local))) {
        // SAFETY: it is only duplicated. Should the number have been reused meanwhile, the duplicate's ends differ.
        let stream = TcpStream::from(unsafe { BorrowedFd::borrow_raw(number) }.try_clone_to_owned()?);
        if let (Ok(local), Ok(remote)) = (stream.local_addr(), stream.peer_addr())
            && sockets.contains(&Socket { local, remote })
        {
            stream.shutdown(Shutdown::Both)?;
        }
    }
    Ok(())
}
