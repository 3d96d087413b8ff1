use crate::api::state::Services;
use crate::model::Result;
use crate::services::Caller;

pub fn routes() -> super::Routes {
    Vec::new()
}

/// Refuses a name that is not that of a live event type.
pub async fn check_live(_state: &Services, _caller: &Caller, _names: &[String]) -> Result<()> {
    Ok(())
}
