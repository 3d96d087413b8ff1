//! Ids as Svix writes them: a prefix, and a KSUID of 27 characters.
//!
//! A KSUID is a time in seconds and 16 bytes. Here those are the object's creation and its UUID. So an id needs no
//! column, and one that comes from a Svix server stays as it is.

use svix_ksuid::{Ksuid, KsuidLike};
use uuid::Uuid;

use super::{EndpointId, EventId, TenantId, Time};

/// From when a KSUID counts, in Unix time.
const EPOCH: i64 = 1_400_000_000;
/// The library cannot read a KSUID whose first byte is zero.
const MIN_SECONDS: i64 = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Application,
    Endpoint,
    Message,
    Task,
}

impl Kind {
    pub const fn prefix(self) -> &'static str {
        match self {
            Self::Application => "app_",
            Self::Endpoint => "ep_",
            Self::Message => "msg_",
            Self::Task => "qtask_",
        }
    }
}

/// It sorts as its text does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SvixId {
    seconds: u32,
    pub uuid: Uuid,
}

impl SvixId {
    pub fn new(created_at: Time, uuid: Uuid) -> Self {
        Self { seconds: (created_at.timestamp() - EPOCH).clamp(MIN_SECONDS, u32::MAX.into()) as u32, uuid }
    }

    pub fn parse(kind: Kind, text: &str) -> Option<Self> {
        let ksuid = read_ksuid(text.strip_prefix(kind.prefix())?)?;
        let (seconds, uuid) = ksuid.bytes().split_first_chunk()?;
        Some(Self { seconds: u32::from_be_bytes(*seconds), uuid: Uuid::from_slice(uuid).ok()? })
    }

    /// Without its fraction of a second.
    pub fn created_at(self) -> Time {
        Time::from_timestamp(EPOCH + i64::from(self.seconds), 0).unwrap_or_default()
    }

    pub fn text(self, kind: Kind) -> String {
        let mut bytes = [0; 20];
        bytes[..4].copy_from_slice(&self.seconds.to_be_bytes());
        bytes[4..].copy_from_slice(self.uuid.as_bytes());
        [kind.prefix(), &Ksuid::from_bytes(bytes).to_base62()].concat()
    }
}

/// The library drops what overflows 20 bytes.
pub(super) fn read_ksuid(digits: &str) -> Option<Ksuid> {
    Ksuid::from_base62(digits).ok().filter(|ksuid| ksuid.to_base62() == digits)
}

pub fn of_tenant(id: TenantId, created_at: Time) -> String {
    SvixId::new(created_at, id.0).text(Kind::Application)
}

pub fn of_endpoint(id: EndpointId, created_at: Time) -> String {
    SvixId::new(created_at, id.0).text(Kind::Endpoint)
}

pub fn of_event(id: EventId) -> String {
    SvixId::new(id.accepted_at(), id.0).text(Kind::Message)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn an_id_of_a_svix_server_is_written_back_as_it_came() {
        let text = "app_23rb8YdGqMT0qIzpgGwdXfHirMu";
        let id = SvixId::parse(Kind::Application, text).unwrap();
        assert_eq!(of_tenant(TenantId(id.uuid), id.created_at() + chrono::TimeDelta::milliseconds(999)), text);
        for other in ["ep_23rb8YdGqMT0qIzpgGwdXfHirMu", "app_zzzzzzzzzzzzzzzzzzzzzzzzzzz", "app_23rb", "app_", ""] {
            assert_eq!(SvixId::parse(Kind::Application, other), None, "{other}");
        }
        assert_eq!(SvixId::parse(Kind::Application, &format!("app_{}a", "é".repeat(13))), None);
    }

    #[test]
    fn every_id_reads_back_and_sorts_as_its_text() {
        let mut random = StdRng::seed_from_u64(17);
        let mut draw = || {
            let seconds = [random.random_range(0..9_000_000_000), 1_800_000_000][random.random_range(0..2)];
            SvixId::new(Time::from_timestamp(seconds, 0).unwrap(), Uuid::from_u128(random.random()))
        };
        for _ in 0..1000 {
            let (a, b) = (draw(), draw());
            assert_eq!(SvixId::parse(Kind::Message, &a.text(Kind::Message)), Some(a));
            assert_eq!(a.text(Kind::Message).len(), 31);
            assert_eq!(a.cmp(&b), a.text(Kind::Message).cmp(&b.text(Kind::Message)));
        }
    }
}
