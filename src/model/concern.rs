use serde::Serialize;

/// Why an endpoint needs attention. It has the first of these that applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, sqlx::Type)]
#[serde(rename_all = "lowercase")]
#[sqlx(type_name = "text", rename_all = "lowercase")]
pub enum Concern {
    Disabled,
    Paused,
    Down,
    Failing,
    /// A delivery is long overdue.
    Delayed,
    /// It has failed deliveries that a recovery would take.
    Failures,
    /// A delivery waits for a retry, and no later event has been delivered.
    Retrying,
}
