//! Reaching the tables of every shard. `PUSHCART_TEST_SHARDS=4` gives each node that many.

use sqlx::{Executor, PgConnection, Row};

use super::{Database, citus};

const TABLES: [&str; 8] =
    ["event", "event_rest", "queue", "history", "history_rest", "idempotency", "recovery", "replay"];

pub fn shards_of_tests() -> usize {
    let usual = if citus::programs().is_some() { 4 } else { 1 };
    std::env::var("PUSHCART_TEST_SHARDS").map_or(usual, |text| text.parse().expect("a number of shards"))
}

pub fn shard_schema(shard: i64) -> String {
    if shard == 0 { "public".into() } else { format!("pushcart_shard_{shard}") }
}

impl Database {
    /// The same database, with this shard's tables first on the search path.
    pub fn shard(&self, shard: i64) -> Self {
        if shard == 0 {
            return self.clone();
        }
        let (join, schema) = (if self.url.contains('?') { '&' } else { '?' }, shard_schema(shard));
        Self { url: format!("{}{join}options=-csearch_path%3D{schema},public", self.url), ..self.clone() }
    }

    pub async fn shard_of(&self, tenant: &str) -> i64 {
        self.count(&format!("SELECT shard::bigint FROM tenant WHERE '{tenant}' IN (api_key, id::text)")).await
    }

    pub async fn shard_of_first_tenant(&self) -> Self {
        self.shard(self.count("SELECT shard::bigint FROM tenant ORDER BY created_at LIMIT 1").await)
    }

    /// This database on the server that has the shard's rows.
    pub async fn server_of(&self, shard: i64) -> Self {
        if citus::programs().is_none() || shard == 0 {
            return self.clone();
        }
        let table = format!("{}.queue", shard_schema(shard));
        let sql = format!("SELECT nodeport::bigint FROM citus_shards WHERE table_name = '{table}'::regclass");
        self.by_port(self.count(&sql).await as u16)
    }

    /// Until the connection is dropped. Also returns the server on which others wait for it.
    pub async fn hold_order_lock(&self, tenant: &str) -> (Self, PgConnection) {
        let (shard, id) = (self.shard_of(tenant).await, tenant.parse::<uuid::Uuid>().unwrap());
        let (server, lock) = (self.server_of(shard).await, -1 - shard as i32 * 1024 - (id.as_u128() % 1024) as i32);
        let mut holder = server.connect().await;
        let hold = sqlx::query("SELECT pg_advisory_lock(x'70757368'::integer, $1)").bind(lock);
        hold.execute(&mut holder).await.unwrap();
        (server, holder)
    }

    pub async fn shard_count(&self) -> i64 {
        let sql = "SELECT count(*) + 1 FROM pg_namespace WHERE nspname LIKE 'pushcart_shard_%'";
        self.connect().await.fetch_one(sql).await.unwrap().get(0)
    }

    pub async fn execute_in_each_shard(&self, sql: &str) {
        for shard in 0..self.shard_count().await {
            self.shard(shard).execute(sql).await;
        }
    }

    /// Makes a query with one value read the rows of all shards, unless one has been chosen.
    pub(super) async fn over_all_shards(&self, sql: &str) -> String {
        let words: Vec<_> = sql.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let tables: Vec<_> = TABLES.iter().filter(|table| words.windows(2).any(|two| two == ["FROM", table])).collect();
        let shards = if tables.is_empty() || self.url.contains("search_path") { 1 } else { self.shard_count().await };
        if shards == 1 {
            return sql.into();
        }
        let union = |table: &&str| {
            let parts: Vec<_> = (0..shards).map(|shard| format!("TABLE {}.{table}", shard_schema(shard))).collect();
            format!("{table} AS ({})", parts.join(" UNION ALL "))
        };
        format!("WITH {} SELECT ({sql})", tables.into_iter().map(union).collect::<Vec<_>>().join(", "))
    }
}
