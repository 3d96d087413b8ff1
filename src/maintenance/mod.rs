use crate::{app::App, error::Result, supervisor::Supervisor};
/// Runs once before the first event is taken.
pub async fn prepare(app: &App) -> Result<()> {
    Ok(())
}
/// These tasks stop last, after the last attempt is recorded.
pub fn start(app: &App, tasks: &Supervisor) {}
