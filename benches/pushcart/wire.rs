//! The least of HTTP/1.1 that frames messages, so that the benchmark leaves the cores to the server.

use std::{io, net::SocketAddr};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
};

const READ_BYTES: usize = 8 << 10;

pub struct Wire<S = TcpStream> {
    stream: S,
    buffer: Vec<u8>,
    /// The length of the message that was handed out last.
    taken: usize,
}

pub struct Message<'a> {
    /// A request's path, or a response's status.
    pub subject: &'a str,
    pub body: &'a [u8],
}

impl Wire {
    pub async fn connect(address: SocketAddr) -> io::Result<Self> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        Ok(Self::new(stream))
    }

    pub async fn exchange(&mut self, request: &[u8]) -> io::Result<Message<'_>> {
        self.send(request).await?;
        self.receive().await
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> Wire<S> {
    pub fn new(stream: S) -> Self {
        Self { stream, buffer: Vec::new(), taken: 0 }
    }

    pub async fn send(&mut self, message: &[u8]) -> io::Result<()> {
        self.stream.write_all(message).await?;
        self.stream.flush().await
    }

    pub async fn receive(&mut self) -> io::Result<Message<'_>> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        let (head, body) = loop {
            match lengths(&self.buffer)? {
                Some(lengths) => break lengths,
                None => self.read(READ_BYTES).await?,
            }
        };
        self.taken = head + body;
        while self.buffer.len() < self.taken {
            self.read(self.taken - self.buffer.len()).await?;
        }
        let subject = self.buffer.split(|byte| *byte == b' ').nth(1).unwrap_or_default();
        let subject = std::str::from_utf8(subject).map_err(io::Error::other)?;
        Ok(Message { subject, body: &self.buffer[head..self.taken] })
    }

    async fn read(&mut self, room: usize) -> io::Result<()> {
        self.buffer.reserve(room);
        match self.stream.read_buf(&mut self.buffer).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(()),
        }
    }
}

/// Of the head and of the body, once the head is whole.
fn lengths(buffer: &[u8]) -> io::Result<Option<(usize, usize)>> {
    let (mut head, mut body) = (0, 0);
    for line in buffer.split_inclusive(|byte| *byte == b'\n').take_while(|line| line.ends_with(b"\n")) {
        head += line.len();
        let value_of =
            |name: &[u8]| line.split_at_checked(name.len()).filter(|parts| parts.0.eq_ignore_ascii_case(name));
        if line == b"\r\n" {
            return Ok(Some((head, body)));
        } else if let Some((_, value)) = value_of(b"content-length:") {
            body = String::from_utf8_lossy(value).trim().parse().map_err(io::Error::other)?;
        } else if value_of(b"transfer-encoding:").is_some() {
            return Err(io::Error::other("the benchmark reads no chunked messages"));
        }
    }
    Ok(None)
}
