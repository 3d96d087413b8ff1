//! This node's copy of all plugins: those that the program brings, and those registered in the database.

use std::time::{Duration, Instant};
use std::{collections::BTreeMap, sync::Arc};

use parking_lot::RwLock;
use uuid::Uuid;

use super::embedding::Registry;
use super::plugin::{Definition, Kind, Plugin};
use crate::model::{Error, Result};
use crate::store::{self, Db, Vault, secrets::Purpose};

/// How long a change made through another node can go unnoticed.
const REFRESH_EVERY: Duration = Duration::from_millis(500);

type ByName = BTreeMap<String, Arc<Plugin>>;

pub struct PluginCache {
    db: Db,
    vault: Arc<Vault>,
    embedded: ByName,
    /// An embedded plugin hides a registered one of its name.
    all: RwLock<Arc<ByName>>,
    /// When the last successful refresh began. Held throughout one, so that an older result cannot overwrite a newer.
    refreshed: tokio::sync::Mutex<Instant>,
}

impl PluginCache {
    pub fn new(db: Db, vault: Arc<Vault>, registry: Registry) -> Result<Self> {
        let mut embedded = ByName::new();
        for (name, implementation) in registry.plugins {
            let plugin = Arc::new(Plugin::embedded(name.clone(), implementation)?);
            if let Some(duplicate) = embedded.insert(name, plugin) {
                return Err(Error::invalid(format!("two plugins have the name {:?}", duplicate.name)));
            }
        }
        Ok(Self { db, vault, all: RwLock::new(Arc::new(embedded.clone())), embedded, refreshed: Instant::now().into() })
    }

    pub fn embedded(&self, name: &str) -> Option<&Arc<Plugin>> {
        self.embedded.get(name)
    }

    /// As the database has them now.
    pub async fn current(&self) -> Result<Arc<ByName>> {
        self.refresh().await?;
        Ok(self.all.read().clone())
    }

    /// Asks the database only before it returns `None`.
    pub async fn control(&self, name: &str) -> Result<Option<Arc<Plugin>>> {
        let local = || self.all.read().get(name).filter(|plugin| plugin.kind == Kind::Control).cloned();
        if let Some(plugin) = local() {
            return Ok(Some(plugin));
        }
        self.refresh().await?;
        Ok(local())
    }

    pub async fn keep_fresh(self: Arc<Self>) -> Result<()> {
        loop {
            tokio::time::sleep(REFRESH_EVERY).await;
            self.refresh().await?;
        }
    }

    pub async fn refresh(&self) -> Result<()> {
        let asked = Instant::now();
        let mut refreshed = self.refreshed.lock().await;
        if *refreshed > asked {
            return Ok(());
        }
        let began = Instant::now();
        let known = self.all.read().clone();
        let revisions: Vec<_> = known.values().map(|plugin| plugin.revision).collect();
        let rows = store::plugin::all(&mut *self.db.conn().await?, &revisions).await?;

        let mut all = self.embedded.clone();
        for row in rows.into_iter().filter(|row| !self.embedded.contains_key(&row.name)) {
            let plugin = match &row.sealed {
                Some(sealed) => {
                    let definition = open(&self.vault, row.id, sealed)?;
                    Some(Arc::new(Plugin::defined(row.name.clone(), row.revision, row.updated_at, definition)))
                }
                None => known.get(&row.name).cloned(),
            };
            all.extend(plugin.map(|plugin| (row.name, plugin)));
        }
        *self.all.write() = Arc::new(all);
        *refreshed = began;
        Ok(())
    }
}

pub fn seal(vault: &Vault, id: Uuid, definition: &Definition) -> Result<Vec<u8>> {
    vault.seal(Purpose::Plugin, id, &serde_json::to_vec(definition).map_err(Error::internal)?)
}

pub fn open(vault: &Vault, id: Uuid, sealed: &[u8]) -> Result<Definition> {
    let json = vault.open(Purpose::Plugin, id, sealed)?;
    serde_json::from_slice(&json).map_err(|_| Error::internal(format!("plugin {id} is stored in an unknown form")))
}
