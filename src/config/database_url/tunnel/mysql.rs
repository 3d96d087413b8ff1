//! How MySQL's protocol turns to TLS, which it does in the middle of signing in.

use anyhow::{Context, Result, bail, ensure};
use secrecy::{ExposeSecret, SecretString};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::UnixStream;
use tokio_openssl::SslStream;

use super::Socket;

const MAX_PACKET_BYTES: usize = 64 << 10;
/// `CLIENT_SSL`, within the second byte of the capabilities.
const SSL_FLAG: u8 = 0x08;
/// A request for TLS is the start of the client's response, up to the user's name.
const SSL_REQUEST_BYTES: usize = 32;
const SSL_CONNECTION_ERROR: u16 = 2026;

const OK: u8 = 0x00;
const MORE_DATA: u8 = 0x01;
const SWITCH_PLUGIN: u8 = 0xFE;
const ERROR: u8 = 0xFF;
const PASSWORD_WAS_CACHED: u8 = 0x03;
const SEND_PASSWORD: u8 = 0x04;

pub struct Packet {
    sequence: u8,
    payload: Vec<u8>,
}

impl Packet {
    async fn read(from: &mut (impl AsyncRead + Unpin)) -> Result<Self> {
        let header = from.read_u32_le().await?;
        let length = (header & 0xFF_FFFF) as usize;
        ensure!(length <= MAX_PACKET_BYTES, "the server does not speak MySQL's protocol");
        let mut payload = vec![0; length];
        from.read_exact(&mut payload).await?;
        Ok(Self { sequence: (header >> 24) as u8, payload })
    }

    fn encode(&self) -> Vec<u8> {
        let header = self.payload.len() as u32 | u32::from(self.sequence) << 24;
        [header.to_le_bytes().as_slice(), &self.payload].concat()
    }

    async fn write(&self, to: &mut (impl AsyncWrite + Unpin)) -> Result<()> {
        to.write_all(&self.encode()).await?;
        Ok(to.flush().await?)
    }

    fn next(&self, payload: Vec<u8>) -> Self {
        Self { sequence: self.sequence.wrapping_add(1), payload }
    }
}

/// Also returns the client's response, which is held back until there is TLS.
pub async fn ask_for_tls(client: &mut UnixStream, mut server: Socket) -> Result<(Socket, Packet)> {
    let greeting = Packet::read(&mut server).await?;
    if let [ERROR, _, _, message @ ..] = greeting.payload.as_slice() {
        bail!("{}", String::from_utf8_lossy(message));
    }
    // After the version's text come an id of 4 bytes, 8 of the nonce, a filler, and the capabilities.
    let flags = greeting.payload.iter().position(|byte| *byte == 0).and_then(|end| greeting.payload.get(end + 15));
    ensure!(flags.is_some_and(|flags| flags & SSL_FLAG != 0), "server does not support TLS");
    greeting.write(client).await?;

    let mut response = Packet::read(client).await?;
    let request = response.payload.get_mut(..SSL_REQUEST_BYTES).context("the client's response is too short")?;
    request[1] |= SSL_FLAG;
    let request = greeting.next(request.to_vec());
    request.write(&mut server).await?;
    Ok((server, request.next(response.payload)))
}

pub async fn sign_in(
    client: &mut UnixStream,
    mut server: SslStream<Socket>,
    response: Packet,
    password: &SecretString,
) -> Result<SslStream<Socket>> {
    response.write(&mut server).await?;
    loop {
        let packet = Packet::read(&mut server).await?;
        if asks_for_the_password(&packet.payload) {
            // The library, which sees no TLS, would ask for an RSA key, and under TLS a server gives none.
            packet.next([password.expose_secret().as_bytes(), b"\0"].concat()).write(&mut server).await?;
            continue;
        }
        packet.write(client).await?;
        match packet.payload.as_slice() {
            [OK | ERROR, ..] => return Ok(server),
            [MORE_DATA, PASSWORD_WAS_CACHED] => {}
            _ => Packet::read(client).await?.write(&mut server).await?,
        }
    }
}

fn asks_for_the_password(payload: &[u8]) -> bool {
    match payload {
        [MORE_DATA, SEND_PASSWORD] => true,
        [SWITCH_PLUGIN, plugin @ ..] => plugin.starts_with(b"sha256_password\0"),
        _ => false,
    }
}

pub fn error_packet(cause: &str) -> Vec<u8> {
    let payload = [[ERROR].as_slice(), &SSL_CONNECTION_ERROR.to_le_bytes(), b"#HY000", cause.as_bytes()].concat();
    Packet { sequence: 0, payload }.encode()
}
