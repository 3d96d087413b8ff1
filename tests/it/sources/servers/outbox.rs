use super::{Bus, PASSWORD};
use crate::support::{Database, Postgres};

pub struct Outbox {
    pub database: Database,
    cluster: Option<Postgres>,
}

impl Outbox {
    /// In the cluster that all tests share.
    pub async fn create() -> Self {
        Self::within(Database::create().await, None).await
    }

    /// In a cluster of its own, which may crash.
    pub async fn start() -> Self {
        let cluster = Postgres::start();
        Self::within(cluster.database().await, Some(cluster)).await
    }

    pub async fn in_encoding(encoding: &str) -> Self {
        let mut database = Database::create().await;
        let create = format!("CREATE DATABASE {}_b TEMPLATE template0 LOCALE 'C' ENCODING '{encoding}'", database.name);
        database.execute(&create).await;
        database.name += "_b";
        database.url += "_b";
        Self::within(database, None).await
    }

    async fn within(database: Database, cluster: Option<Postgres>) -> Self {
        database.execute("CREATE TABLE pushcart_outbox (id bigserial PRIMARY KEY, event text NOT NULL)").await;
        Self { database, cluster }
    }
}

impl Bus for Outbox {
    fn source(&self) -> String {
        format!("kind = 'outbox'\nurl = '{}'\n", self.database.url.replace('@', &format!(":{PASSWORD}@")))
    }

    async fn send(&mut self, messages: &[String]) {
        let insert = sqlx::query("INSERT INTO pushcart_outbox (event) SELECT unnest($1::text[])").bind(messages);
        insert.execute(&mut self.database.connect().await).await.unwrap();
    }

    async fn crash(&mut self) {
        self.cluster.as_ref().unwrap().crash();
    }

    async fn resume(&mut self) {
        self.cluster.as_ref().unwrap().resume();
    }
}
