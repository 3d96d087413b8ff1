use crate::{app::App, supervisor::Supervisor};
#[derive(Clone)]
pub struct SourceSettings;
impl SourceSettings {
    /// Reads the `[[sources]]` tables. An error names the key and the nearest valid one.
    pub fn from_tables(tables: Vec<toml::Table>) -> Result<Vec<Self>, String> {
        Ok(Vec::new())
    }
    pub fn name(&self) -> &str {
        todo!()
    }
}
pub fn start(app: &App, tasks: &Supervisor) {}
/// For `doctor`: connects, reads nothing, and says what is wrong and how to mend it.
pub async fn check(settings: &SourceSettings) -> Result<(), String> {
    todo!()
}
