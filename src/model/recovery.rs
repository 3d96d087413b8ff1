use serde::{Deserialize, Serialize};

/// What a recovery takes: `failed` deliveries, `pending` ones that wait for a retry, or `missing` ones, of stored events
/// that the endpoint wants and never had a delivery of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, sqlx::Type, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[sqlx(type_name = "recovery_kind", rename_all = "lowercase")]
pub enum RecoveryKind {
    Failed,
    Pending,
    Missing,
}

impl RecoveryKind {
    pub const ALL: [Self; 3] = [Self::Failed, Self::Pending, Self::Missing];
}
