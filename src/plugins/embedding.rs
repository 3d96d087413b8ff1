//! Plugins written in Rust, for programs that embed the server.
/// The plugins that a program brings; see [`crate::ServerBuilder::plugins`].
#[derive(Default)]
pub struct Registry {}
