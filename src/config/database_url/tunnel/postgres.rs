//! How PostgreSQL's protocol turns to TLS.

use anyhow::{Result, ensure};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::Socket;

const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xD2, 0x16, 0x2F];

pub async fn ask_for_tls(mut server: Socket) -> Result<Socket> {
    server.write_all(&SSL_REQUEST).await?;
    ensure!(server.read_u8().await? == b'S', "server does not support TLS");
    Ok(server)
}

/// An ErrorResponse with the code for a connection that could not be made.
pub fn error_message(cause: &str) -> Vec<u8> {
    let fields = format!("SFATAL\0VFATAL\0C08001\0M{}\0\0", cause.replace('\0', ""));
    [b"E".as_slice(), &(fields.len() as u32 + 4).to_be_bytes(), fields.as_bytes()].concat()
}
