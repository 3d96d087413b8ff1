//! A rustls client session on a Tokio socket.

use std::{
    future::poll_fn,
    io::{self, ErrorKind, IoSlice, Read, Write},
    net::IpAddr,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use rustls::{ClientConfig, ClientConnection, pki_types::ServerName};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
};
use url::Host;

pub struct TlsStream {
    socket: Socket,
    session: ClientConnection,
    /// Bytes of the present write that the session has taken and the socket has not.
    taken: usize,
}

/// The blocking traits that rustls wants, answering `WouldBlock` in place of waiting.
struct Socket(TcpStream);

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.try_read(buffer)
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_write(bytes)
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        self.0.try_write_vectored(parts)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl TlsStream {
    pub async fn connect(tcp: TcpStream, config: Arc<ClientConfig>, host: &Host) -> io::Result<Self> {
        let name = match host {
            Host::Domain(name) => ServerName::try_from(name.clone()).map_err(io::Error::other)?,
            Host::Ipv4(ip) => IpAddr::V4(*ip).into(),
            Host::Ipv6(ip) => IpAddr::V6(*ip).into(),
        };
        let session = ClientConnection::new(config, name).map_err(io::Error::other)?;
        let mut stream = Self { socket: Socket(tcp), session, taken: 0 };
        while stream.session.is_handshaking() {
            poll_fn(|cx| stream.poll_send(cx)).await?;
            if poll_fn(|cx| stream.poll_receive(cx)).await? == 0 {
                return Err(io::Error::new(ErrorKind::UnexpectedEof, "the connection was closed"));
            }
        }
        Ok(stream)
    }

    /// Writes all that the session has queued.
    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        while self.session.wants_write() {
            ready!(self.socket.0.poll_write_ready(cx))?;
            match self.session.write_tls(&mut self.socket) {
                Ok(0) => return Poll::Ready(Err(ErrorKind::WriteZero.into())),
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Poll::Ready(Err(error)),
                _ => {}
            }
        }
        Poll::Ready(Ok(()))
    }

    /// Gives the session what has arrived, and says how much that was; 0 at the end.
    fn poll_receive(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<usize>> {
        loop {
            ready!(self.socket.0.poll_read_ready(cx))?;
            let count = match self.session.read_tls(&mut self.socket) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => continue,
                other => other?,
            };
            if let Err(error) = self.session.process_new_packets() {
                // The alert is a courtesy to the receiver's log; the error to report is ours.
                let _ = self.session.write_tls(&mut self.socket);
                return Poll::Ready(Err(io::Error::new(ErrorKind::InvalidData, error)));
            }
            return Poll::Ready(Ok(count));
        }
    }
}

impl AsyncRead for TlsStream {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        loop {
            match self.session.reader().read(buffer.initialize_unfilled()) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => ready!(self.poll_receive(cx))?,
                // Many servers close with no close_notify. HTTP's own framing shows whether anything is missing.
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Poll::Ready(Ok(())),
                read => return Poll::Ready(read.map(|count| buffer.advance(count))),
            };
        }
    }
}

impl AsyncWrite for TlsStream {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    /// Counts bytes as written only once the socket has them. hyper offers the same bytes again after `Pending`.
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.taken == 0 {
            ready!(self.poll_send(cx))?;
            self.taken = self.session.writer().write_vectored(parts)?;
        }
        ready!(self.poll_send(cx))?;
        Poll::Ready(Ok(std::mem::take(&mut self.taken)))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_send(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.session.send_close_notify();
        ready!(self.poll_send(cx))?;
        Pin::new(&mut self.socket.0).poll_shutdown(cx)
    }
}
