//! The id under which Svix's API shows an attempt. It is made from the attempt's row, so it needs no column.

use svix_ksuid::{Ksuid, KsuidLike};
use uuid::Uuid;

use super::EventId;

const PREFIX: &str = "atmpt_";
/// The highest bits of an event's id are zero until the year 2109, which leaves them to the tag.
const SPARE_BITS: u32 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AttemptId {
    pub event: EventId,
    /// Tells the attempts of one event apart. It mixes the attempt's time with its endpoint.
    pub tag: i64,
}

impl AttemptId {
    pub const TAG_MASK: i64 = (1 << (u32::BITS + SPARE_BITS)) - 1;

    /// Names no attempt. As an iterator, it passes over all those of the event.
    pub fn beyond(event: EventId) -> Self {
        Self { event, tag: 0 }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let ksuid = super::svix_id::read_ksuid(text.strip_prefix(PREFIX)?)?;
        let (high, low) = ksuid.bytes().split_first_chunk()?;
        let (high, low) = (u128::from_be_bytes(*high), u32::from_be_bytes(low.try_into().ok()?));
        let tag = ((high as i64) << u32::BITS | i64::from(low)) & Self::TAG_MASK;
        Some(Self { event: EventId(Uuid::from_u128(high >> SPARE_BITS)), tag })
    }

    pub fn text(self) -> String {
        let high = self.event.0.as_u128() << SPARE_BITS | (self.tag >> u32::BITS) as u128;
        let mut bytes = [0; 20];
        bytes[..16].copy_from_slice(&high.to_be_bytes());
        bytes[16..].copy_from_slice(&(self.tag as u32).to_be_bytes());
        [PREFIX, &Ksuid::from_bytes(bytes).to_base62()].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_reads_back_and_other_text_does_not() {
        for tag in [0, 1, 1 << 31, 1 << 32, AttemptId::TAG_MASK] {
            let id = AttemptId { event: EventId::generate(), tag };
            assert_eq!((id.text().len(), AttemptId::parse(&id.text())), (33, Some(id)));
        }
        for other in ["msg_23rb8YdGqMT0qIzpgGwdXfHirMu", "atmpt_zzzzzzzzzzzzzzzzzzzzzzzzzzz", "atmpt_1", "atmpt_"] {
            assert_eq!(AttemptId::parse(other), None, "{other}");
        }
    }
}
