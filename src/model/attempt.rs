//! What goes into an attempt, and what comes of it.

use std::time::Duration;

use bytes::Bytes;

use super::{Time, ids::EventId};

#[derive(Clone, Debug)]
pub struct Message {
    pub event_id: EventId,
    pub event_type: String,
    pub body: Bytes,
    /// From 1.
    pub attempt: u32,
    pub traceparent: Option<String>,
    /// Only for plugins.
    pub subject: Option<Box<Subject>>,
}

/// What an event is about.
#[derive(Clone, Debug, Default)]
pub struct Subject {
    pub account_id: Option<String>,
    pub object_type: Option<String>,
    pub object_id: Option<String>,
}

/// Why an attempt got no HTTP status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// No name, no connection, no TLS, no valid HTTP, or no token from the token server.
    Connection,
    Timeout,
    /// Nothing reached the receiver or says how it is: the egress guard, a plugin.
    NotSent,
    /// This node ran short of something, such as file descriptors. It does not count as an attempt.
    Local,
}

#[derive(Clone, Debug, Default)]
pub struct Exchange {
    pub status: Option<u16>,
    pub fault: Option<Fault>,
    /// The cause in words, for every failure; `None` means success.
    pub error: Option<String>,
    /// The first 4 KiB.
    pub response: Bytes,
    /// From a valid `Retry-After`, a day at most.
    pub retry_after: Option<Duration>,
}

impl Exchange {
    pub fn failed(fault: Fault, cause: impl Into<String>) -> Self {
        Self { fault: Some(fault), error: Some(cause.into()), ..Self::default() }
    }

    pub fn succeeded(&self) -> bool {
        self.error.is_none()
    }
}

/// What is to follow a failed attempt. Only plugins ask for anything but the schedule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Directive {
    #[default]
    Schedule,
    Abort,
    GiveUp,
    /// Uses no step of the schedule.
    RetryAt(Time),
}

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub exchange: Exchange,
    pub directive: Directive,
    /// A plugin sent the attempt to another endpoint, so the exchange says nothing about this one.
    pub rerouted: bool,
    /// Replaces the delivery's stored plugin state.
    pub plugin_state: Option<Vec<u8>>,
    /// JSON text, kept with the attempt.
    pub plugin_log: Option<String>,
}
