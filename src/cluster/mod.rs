use crate::config::Config;
pub struct PrivateCluster;
impl PrivateCluster {
    pub async fn stop(self) -> anyhow::Result<()> {
        todo!()
    }
}
/// Starts the private cluster if there is no `database_url`. Afterwards the config has a password and keys.
pub async fn prepare(
    config: &mut Config,
) -> anyhow::Result<(sqlx::postgres::PgConnectOptions, Option<PrivateCluster>)> {
    todo!()
}
