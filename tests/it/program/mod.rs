//! The server as a program: its settings, its private cluster, its start and stop, its log and traces.

mod clock;
mod cluster;
mod database_urls;
mod lifecycle;
mod pooler;
mod schema;
mod secret_files;
mod settings;
mod traces;
