use std::time::Duration;

/// Why a call of a plugin has no result.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Failure {
    pub cause: String,
    /// This node could not make the call, so the plugin is not to blame and no attempt is spent.
    pub local: bool,
}

impl Failure {
    pub fn new(cause: impl AsRef<str>) -> Self {
        Self { cause: fit_to_store(cause.as_ref()), local: false }
    }

    pub fn local(cause: impl AsRef<str>) -> Self {
        Self { local: true, ..Self::new(cause) }
    }

    pub fn timed_out(limit: Duration) -> Self {
        Self::new(format!("timed out after {}", humantime::format_duration(limit)))
    }
}

/// Plugins write what they like, but a text column takes no NUL and an attempt's record should stay small.
pub fn fit_to_store(text: &str) -> String {
    const MAX_CHARS: usize = 500;
    let mut chars = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut fitted: String = chars.by_ref().take(MAX_CHARS).collect();
    if chars.next().is_some() {
        fitted.push('…');
    }
    fitted
}
