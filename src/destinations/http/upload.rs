//! A request's body may still be under way when its response comes. hyper then goes on writing it for as long as the
//! receiver likes, and reqwest has no way to stop that, so the socket is shut down at the deadline.

use std::{
    io,
    net::{Shutdown, SocketAddr, TcpStream},
    os::fd::{BorrowedFd, RawFd},
};

use bytes::Bytes;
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

    /// A connection through the proxy has no `socket`; its relay bounds it.
    pub fn end_by(mut self, deadline: Deadline, socket: Option<&HttpInfo>) {
        let (Err(oneshot::error::TryRecvError::Empty), Some(socket)) = (self.written.try_recv(), socket) else {
            return;
        };
        let ends = (socket.local_addr(), socket.remote_addr());
        tokio::spawn(async move {
            if deadline.run("writing the request", self.written).await.is_err()
                && let Ok(Err(error)) = tokio::task::spawn_blocking(move || shut_down(ends)).await
            {
                tracing::warn!(%error, "cannot close a connection to a receiver that does not read");
            }
        });
    }
}

fn shut_down((local, remote): (SocketAddr, SocketAddr)) -> io::Result<()> {
    let open =
        std::fs::read_dir("/dev/fd")?.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<RawFd>().ok());
    for number in open.filter(|&number| getsockname(number) == Ok(SockaddrStorage::from(local))) {
        // SAFETY: it is only duplicated. Should the number have been reused meanwhile, the duplicate's ends differ.
        let socket = TcpStream::from(unsafe { BorrowedFd::borrow_raw(number) }.try_clone_to_owned()?);
        if socket.local_addr().ok() == Some(local) && socket.peer_addr().ok() == Some(remote) {
            return socket.shutdown(Shutdown::Both);
        }
    }
    Ok(())
}
