//! A connection that receives notifications.

use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use tokio::time::timeout;

use super::{CONNECT_TIMEOUT, no_response};
use crate::model::Result;

const SILENCE_BEFORE_PING: Duration = Duration::from_secs(5);

pub struct Listener(PgListener);

impl Listener {
    pub(super) async fn open(options: PgConnectOptions, channel: &str) -> Result<Self> {
        let pool = PgPoolOptions::new().max_connections(1).connect_lazy_with(options);
        let listening = async {
            let mut listener = PgListener::connect_with(&pool).await?;
            listener.eager_reconnect(false);
            listener.listen(channel).await.map(|()| Self(listener))
        };
        Ok(timeout(2 * CONNECT_TIMEOUT, listening).await.map_err(|_| no_response())??)
    }

    /// The next payload. Fails if the connection is lost or goes silent, since notifications may then be lost.
    pub async fn next(&mut self) -> Result<String> {
        loop {
            if let Ok(received) = timeout(SILENCE_BEFORE_PING, self.0.try_recv()).await {
                return Ok(received?.ok_or_else(no_response)?.payload().to_owned());
            }
            let ping = sqlx::query("SELECT 1").execute(&mut self.0);
            timeout(SILENCE_BEFORE_PING, ping).await.map_err(|_| no_response())??;
        }
    }
}
