//! What goes into an attempt, and what comes of it.

use std::time::Duration;

use bytes::Bytes;
use hyper::header::{HeaderName, HeaderValue};

use super::{EventId, Time, plugin::call::Properties};

pub type HeaderList = Vec<(HeaderName, HeaderValue)>;

#[derive(Clone, Debug)]
pub struct Message {
    pub event_id: EventId,
    pub event_type: String,
    pub body: Bytes,
    /// What its transform or its format adds to the endpoint's headers, and puts in place of them.
    pub headers: HeaderList,
    /// From 1.
    pub attempt: u32,
    /// Somebody asked for this attempt, so the receiver is to get the message even if it has had it.
    pub manual: bool,
    pub traceparent: Option<String>,
    /// Only for plugins, and for endpoints whose settings need it.
    pub subject: Option<Box<Subject>>,
    /// Only for handlers.
    pub properties: Properties,
}

impl Message {
    /// As [`super::NewEvent::order_key`]. It needs the `subject`.
    #[cfg_attr(
        not(any(feature = "kafka", feature = "sqs")),
        allow(dead_code, reason = "only those destinations use it")
    )]
    pub fn order_key(&self) -> &str {
        let key =
            self.subject.as_ref().and_then(|subject| subject.ordering_key.as_ref().or(subject.account_id.as_ref()));
        key.map_or("", String::as_str)
    }
}

/// What an event is about.
#[derive(Clone, Debug, Default)]
pub struct Subject {
    pub account_id: Option<String>,
    pub object_type: Option<String>,
    pub object_id: Option<String>,
    pub ordering_key: Option<String>,
}

/// How an attempt went, whatever its destination. Scheduling and retries go by this alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verdict {
    #[default]
    Done,
    /// The receiver was reached, and did not take the message.
    Failed,
    /// It cannot be reached, or says that it is down.
    Unavailable,
    TimedOut,
    /// It asks for fewer messages at once.
    SlowDown,
    /// It asks for no message ever again.
    Gone,
    /// Nothing reached the receiver or says how it is: the egress guard, a plugin.
    NotSent,
    /// This node ran short of something, such as file descriptors. It does not count as an attempt.
    LocalError,
}

#[derive(Clone, Debug, Default)]
pub struct SendResult {
    pub verdict: Verdict,
    /// The cause in words, for every failure.
    pub error: Option<String>,
    /// How long the receiver asks the next attempt to wait, a day at most.
    pub retry_after: Option<Duration>,
    /// The schedule that a notification plugin asks for.
    pub retry_schedule: Option<Vec<Duration>>,
    /// The receiver's own status code and the first 4 KiB of its response. They are recorded, and decide nothing.
    pub status: Option<u16>,
    pub response: Bytes,
}

impl SendResult {
    pub fn failed(verdict: Verdict, cause: impl Into<String>) -> Self {
        Self { verdict, error: Some(cause.into()), ..Self::default() }
    }

    pub fn succeeded(&self) -> bool {
        self.verdict == Verdict::Done
    }

    /// The cause of a failure in fixed words, where `error` may quote a URL, a plugin or a token server.
    pub fn plain_cause(&self) -> String {
        match (self.status, self.verdict) {
            (Some(status), _) => format!("the receiver answered {status}"),
            (None, Verdict::TimedOut) => "no answer came in time".into(),
            (None, Verdict::Unavailable) => "the connection failed".into(),
            (None, Verdict::NotSent | Verdict::LocalError) => "the request could not be sent".into(),
            (None, _) => "the receiver did not take the event".into(),
        }
    }

    /// For a receiver that may neither end its endpoint nor put a retry off.
    pub fn ignore_requests(&mut self) {
        self.retry_after = None;
        self.ignore_gone();
    }

    pub fn ignore_gone(&mut self) {
        if self.verdict == Verdict::Gone {
            self.verdict = Verdict::Failed;
        }
    }
}

/// In the error of a redirect, this comes before where it points.
pub const BEFORE_LOCATION: &str = ", and this one points to ";

/// An attempt's error for logs and traces. A redirect often repeats the endpoint's path, which may be a secret.
pub fn without_location(error: &str) -> &str {
    error.split_once(BEFORE_LOCATION).map_or(error, |(before, _)| before)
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
    pub result: SendResult,
    pub directive: Directive,
    /// A plugin sent the attempt to another endpoint, so the exchange says nothing about this one.
    pub rerouted: bool,
    /// The transform chose to send nothing, which is no failure.
    pub skipped: bool,
    /// Replaces the delivery's stored plugin state.
    pub plugin_state: Option<Vec<u8>>,
    /// JSON text, kept with the attempt.
    pub plugin_log: Option<String>,
}

impl From<SendResult> for Report {
    fn from(result: SendResult) -> Self {
        Self { result, ..Self::default() }
    }
}
