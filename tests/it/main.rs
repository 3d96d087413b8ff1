//! Tests through the public surface, against servers that they start themselves.

mod api;
mod catalog;
mod chaos;
mod cli;
mod console;
mod delivery;
mod destinations;
mod email;
mod formats;
mod history;
mod layers;
mod live;
mod neighbours;
mod outbound;
mod platform;
mod plugins;
mod program;
mod pull;
mod releases;
mod shards;
mod sources;
mod support;
mod svix;
