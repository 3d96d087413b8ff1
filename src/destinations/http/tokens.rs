//! Each endpoint's OAuth2 token, and when another may be asked for.

use std::convert::Infallible;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use hyper::{StatusCode, header::HeaderValue};
use tokio::{sync::Mutex, time::Instant};

use super::failure::Failure;
use super::oauth::{self, Grant, NoToken};
use super::transport::{Call, Transport};
use crate::fair::cache::{self, Size, SizedCache};
use crate::model::{EndpointId, attempt::Verdict, endpoint::OAuth2};

const CACHE_BYTES: usize = 8 << 20;
/// How many in a row bring no pause. Tokens are often rationed, while a failed request may be a blip.
const FREE_REFUSED_TOKENS: u32 = 2;
const FREE_FAILED_REQUESTS: u32 = 4;
const FIRST_PAUSE: Duration = Duration::from_secs(1);
/// Under the longest time between the probes of an outage, so that each of those gets to ask.
const MAX_PAUSE: Duration = Duration::from_secs(50);
const MAX_RETRY_AFTER: Duration = Duration::from_secs(3600);

pub struct Token {
    pub header: HeaderValue,
    renew_at: Instant,
    accepted: AtomicBool,
    refused: AtomicBool,
}

impl Token {
    /// Takes what the receiver answered to a request with this token.
    pub fn note_response(&self, status: StatusCode) {
        if status == StatusCode::UNAUTHORIZED { &self.refused } else { &self.accepted }.store(true, Relaxed);
    }
}

pub struct Tokens {
    slots: SizedCache<EndpointId, Slot>,
    hasher: RandomState,
}

#[derive(Clone, Default)]
struct Slot {
    /// The lock lets one attempt ask the token server while the endpoint's others wait for its answer.
    last: Arc<Mutex<Option<Fetched>>>,
    text_bytes: usize,
}

impl Size for Slot {
    fn bytes(&self) -> usize {
        size_of::<Mutex<Option<Fetched>>>() + size_of::<Token>() + self.text_bytes
    }
}

struct Fetched {
    /// A hash of the endpoint's client, URL and TLS. A change to them may be the mending, so it ends a pause.
    settings: u64,
    at: Instant,
    outcome: Result<Arc<Token>, NoToken>,
    /// The requests just before this one that were of no use.
    wasted_before: u32,
}

impl Fetched {
    /// The requests in a row, up to this one, that failed or gave a token that the receiver never took.
    fn wasted(&self) -> u32 {
        let is_wasted = match &self.outcome {
            Ok(token) => token.refused.load(Relaxed) && !token.accepted.load(Relaxed),
            Err(none) => none.failure.verdict != Verdict::LocalError,
        };
        if is_wasted { self.wasted_before.saturating_add(1) } else { 0 }
    }

    /// What is left of the pause before the next request.
    fn wait(&self) -> Duration {
        let pause = match &self.outcome {
            Ok(_) => pause(self.wasted().saturating_sub(FREE_REFUSED_TOKENS)),
            Err(none) => pause(self.wasted().saturating_sub(FREE_FAILED_REQUESTS)).max(none.wait),
        };
        pause.min(MAX_RETRY_AFTER).saturating_sub(self.at.elapsed())
    }

    /// The answer for an attempt, unless the token server is to be asked.
    fn reuse(&self, asked_at: Instant, rejected: Option<&Arc<Token>>) -> Option<Result<Arc<Token>, NoToken>> {
        let wait = self.wait();
        match &self.outcome {
            Ok(token) if rejected.is_some_and(|rejected| Arc::ptr_eq(rejected, token)) => {
                (!wait.is_zero()).then(|| {
                    let failure =
                        Failure::new(Verdict::NotSent, "no new OAuth2 token was asked for: the last ones got 401");
                    Err(paused(&failure, wait))
                })
            }
            Ok(token) => (asked_at < token.renew_at || !wait.is_zero()).then(|| Ok(token.clone())),
            // Those who waited for a request share its failure.
            Err(none) => (asked_at < self.at || !wait.is_zero()).then(|| Err(paused(&none.failure, wait))),
        }
    }
}

fn pause(times: u32) -> Duration {
    let doubled = |doublings| FIRST_PAUSE.saturating_mul(2_u32.saturating_pow(doublings)).min(MAX_PAUSE);
    times.checked_sub(1).map_or(Duration::ZERO, doubled)
}

fn paused(failure: &Failure, wait: Duration) -> NoToken {
    let mut failure = failure.clone();
    if !wait.is_zero() {
        failure.cause += &format!("; the next token request waits {} s", wait.as_secs_f64().ceil());
    }
    NoToken { failure, wait }
}

impl Tokens {
    pub fn new() -> Self {
        Self { slots: cache::sized(CACHE_BYTES), hasher: RandomState::new() }
    }

    /// A token other than `rejected`.
    pub async fn get(
        &self,
        http: &Transport,
        call: &Call<'_>,
        endpoint: EndpointId,
        client: &OAuth2,
        rejected: Option<&Arc<Token>>,
    ) -> Result<Arc<Token>, NoToken> {
        let asked_at = Instant::now();
        let settings = self.hasher.hash_one((client, &call.target.url, call.tls));
        let Ok(slot) = self.slots.get_or_insert_with(&endpoint, || Ok::<_, Infallible>(Slot::default()));
        let mut last = call.deadline.run("waiting for the token server", slot.last.lock()).await?;
        let previous = last.as_ref().filter(|last| last.settings == settings);
        if let Some(answer) = previous.and_then(|previous| previous.reuse(asked_at, rejected)) {
            return answer;
        }
        let wasted_before = previous.map_or(0, Fetched::wasted);

        let outcome = oauth::fetch(http, call, client).await.map(|Grant { header, renew_at }| {
            Arc::new(Token { header, renew_at, accepted: false.into(), refused: false.into() })
        });
        let text_bytes = outcome.as_ref().map_or_else(|none| none.failure.cause.len(), |token| token.header.len());
        // Inserted again, because the cache weighs an entry only then.
        self.slots.insert(endpoint, Slot { last: slot.last.clone(), text_bytes });
        let fetched = last.insert(Fetched { settings, at: Instant::now(), outcome, wasted_before });
        fetched.outcome.clone().map_err(|none| paused(&none.failure, fetched.wait()))
    }
}
