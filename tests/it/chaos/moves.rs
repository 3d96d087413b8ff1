//! Tenants that move between shards while everything else goes wrong.

use std::{process::Stdio, time::Duration};

use rand::{RngExt, SeedableRng, rngs::StdRng};
use tokio::process::Command;
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

use super::{fleet::Fleet, traffic::TENANTS};
use crate::support::{ADMIN_PASSWORD, Database, ENCRYPTION_KEY, pushcart_command, shards_of_tests, until, within};

const PAUSE_BETWEEN_MOVES: Duration = Duration::from_secs(2);
/// Late in the long form, a tenant or a shard has much to copy.
pub const COPY_PATIENCE: Duration = Duration::from_mins(10);

/// By no link, and with no node's files, which a restart replaces.
fn move_command(database: &Database, tenant: u32, shard: i64) -> Command {
    let mut command = pushcart_command();
    command.args(["shards", "move", &format!("tenant-{tenant}"), &shard.to_string(), "--database-url", &database.url]);
    command.env("PUSHCART_ENCRYPTION_KEYS", ENCRYPTION_KEY).env("PUSHCART_ADMIN__PASSWORD", ADMIN_PASSWORD);
    command
}

/// A fault may stop it. The tenant's next move then cleans up after it.
async fn try_to_move(database: &Database, tenant: u32, shard: i64) -> bool {
    let ran = move_command(database, tenant, shard).output().await.unwrap();
    print!("{}{}", String::from_utf8_lossy(&ran.stdout), String::from_utf8_lossy(&ran.stderr));
    ran.status.success()
}

/// Moves all tenants but the first.
pub struct Mover {
    stop: CancellationToken,
    moving: AbortOnDropHandle<()>,
    database: Database,
}

impl Mover {
    pub fn start(fleet: &Fleet, seed: u64) -> Self {
        let (stop, database, mut random) =
            (CancellationToken::new(), fleet.database.clone(), StdRng::seed_from_u64(seed));
        let (stopping, runtime) = (stop.clone(), tokio::runtime::Handle::current());
        let moving = tokio::task::spawn_blocking(move || {
            while !stopping.is_cancelled() {
                let (tenant, shard) = (random.random_range(1..TENANTS), random.random_range(..shards_of_tests()));
                runtime.block_on(try_to_move(&database, tenant, shard as i64));
                std::thread::sleep(PAUSE_BETWEEN_MOVES);
            }
        });
        Self { stop, moving: AbortOnDropHandle::new(moving), database: fleet.database.clone() }
    }

    pub async fn stop(mut self) {
        self.stop.cancel();
        (&mut self.moving).await.unwrap();
        // A move that a fault has stopped leaves a copy, until the tenant's next one.
        for tenant in 1..TENANTS {
            let shard = self.database.shard_of(&format!("tenant-{tenant}")).await;
            let stays = async || try_to_move(&self.database, tenant, shard).await.then_some(());
            within(COPY_PATIENCE, "any unused copy is deleted", stays).await;
        }
        assert_eq!(self.database.count("SELECT count(*) FROM tenant_move").await, 0);
        let moves = self.database.count("SELECT count(*) FROM audit WHERE action = 'tenant.move'").await;
        println!("{moves} moves");
        assert!(moves > 1, "tenants did not move");
    }
}

impl Drop for Mover {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

/// Kills a move of the first tenant when its switch has done all but commit, and then runs it again.
pub async fn kill_one_half_way(fleet: &Fleet) {
    let database = &fleet.database;
    let source = database.shard_of("tenant-0").await;
    let target = (source + 1) % shards_of_tests() as i64;
    let stall = "
        CREATE OR REPLACE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(2); RETURN new; END $$;
        CREATE TRIGGER stall BEFORE INSERT ON audit FOR EACH ROW WHEN (new.object = '{id}') EXECUTE FUNCTION stall()";
    let id = sqlx::query_scalar("SELECT id::text FROM tenant WHERE api_key = 'tenant-0'");
    let id: String = id.fetch_one(&mut database.connect().await).await.unwrap();
    database.execute(&stall.replace("{id}", &id)).await;
    let start = || move_command(database, 0, target).stdout(Stdio::null()).spawn().unwrap();
    let (mut running, stalled) = (start(), "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'");
    within(COPY_PATIENCE, "the switch is under way", async || {
        if running.try_wait().unwrap().is_some() {
            running = start();
        }
        (database.count(stalled).await > 0).then_some(())
    })
    .await;
    running.kill().await.unwrap();

    let held = "SELECT count(*) FROM tenant WHERE api_key = 'tenant-0' AND held_since IS NOT NULL";
    until("the nodes end the hold", async || database.count(held).await == 0).await;
    assert_eq!(database.shard_of("tenant-0").await, source);
    database.execute("DROP TRIGGER stall ON audit").await;
    within(COPY_PATIENCE, "the move succeeds", async || try_to_move(database, 0, target).await.then_some(())).await;
}
