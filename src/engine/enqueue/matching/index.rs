//! Finds the few endpoints that may want an event, among many, without a look at the others.
//!
//! Each endpoint is filed under one thing that it requires: one of its event types, one of its channels, or one of the
//! values of a member in its filter. Whatever is found must still be checked in full.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{collections::HashMap, sync::Arc};

use crate::fair::cache::Size;
use crate::model::filter::{FilterInput, Requirement};
use crate::model::{Endpoint, NewEvent, event::TypePattern};

/// A position in the tenant's list of endpoints.
pub type Position = u32;

#[derive(Default)]
pub struct Index {
    /// Of the endpoints that it was made from.
    pub settings_digest: u64,
    /// Endpoints that require nothing that can be looked up.
    always: Vec<Position>,
    /// Sorted.
    entries: Vec<(u32, Position)>,
    /// Of the event types that end in `*`.
    prefix_lengths: Vec<usize>,
    /// Of those that start with it.
    suffix_lengths: Vec<usize>,
    paths: Vec<Box<[Box<str>]>>,
}

#[derive(Hash)]
enum Key<'a> {
    Type(TypePattern<'a>),
    Channel(&'a str),
    /// Own events need no channel.
    OwnEvent,
    Member {
        path: u64,
        value: u64,
    },
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

enum Required<'a> {
    OneOfTypes(&'a [String]),
    OneOfChannels(&'a [String]),
    Member(Requirement<'a>),
}

impl<'a> Required<'a> {
    fn all_of(endpoint: &'a Endpoint) -> Vec<Self> {
        let (types, filter) = (&endpoint.settings.event_types, &endpoint.settings.filter);
        // The Kill Bill callback gets config events whatever its types say.
        let by_type = !types.is_empty() && !endpoint.killbill && types.iter().all(|pattern| pattern != "*");
        let members = filter.iter().flat_map(|filter| filter.requirements()).map(Self::Member);
        let channels = Some(&endpoint.settings.channels[..]).filter(|channels| !channels.is_empty());
        members.chain(by_type.then_some(Self::OneOfTypes(types))).chain(channels.map(Self::OneOfChannels)).collect()
    }

    fn keys(&self) -> Box<dyn Iterator<Item = u32> + '_> {
        match self {
            Self::OneOfTypes(patterns) => {
                Box::new(patterns.iter().map(|name| digest(Key::Type(TypePattern::of(name))) as u32))
            }
            Self::OneOfChannels(names) => Box::new(
                names.iter().map(|name| Key::Channel(name)).chain([Key::OwnEvent]).map(|key| digest(key) as u32),
            ),
            Self::Member(requirement) => {
                let path = digest(&requirement.path[..]);
                Box::new(requirement.digests().map(move |value| digest(Key::Member { path, value }) as u32))
            }
        }
    }
}

impl Index {
    pub fn of(endpoints: &[Arc<Endpoint>], settings_digest: u64) -> Self {
        // A requirement that many endpoints have in common tells them apart badly. Its first key stands for it.
        let mut sharers: HashMap<Option<u32>, usize> = HashMap::new();
        for required in endpoints.iter().flat_map(|endpoint| Required::all_of(endpoint)) {
            *sharers.entry(required.keys().next()).or_default() += 1;
        }
        let mut index = Self { settings_digest, ..Self::default() };
        for (position, endpoint) in (0..).zip(endpoints) {
            match Required::all_of(endpoint).iter().min_by_key(|required| sharers[&required.keys().next()]) {
                None => index.always.push(position),
                Some(required) => index.add(position, required),
            }
        }
        sort_distinct(&mut index.entries);
        sort_distinct(&mut index.prefix_lengths);
        sort_distinct(&mut index.suffix_lengths);
        sort_distinct(&mut index.paths);
        index
    }

    fn add(&mut self, position: Position, required: &Required) {
        self.entries.extend(required.keys().map(|key| (key, position)));
        match required {
            Required::OneOfTypes(patterns) => {
                for pattern in *patterns {
                    match TypePattern::of(pattern) {
                        TypePattern::Name(_) => {}
                        TypePattern::Prefix(prefix) => self.prefix_lengths.push(prefix.len()),
                        TypePattern::Suffix(suffix) => self.suffix_lengths.push(suffix.len()),
                    }
                }
            }
            Required::OneOfChannels(_) => {}
            Required::Member(requirement) => self.paths.push(requirement.path.iter().copied().map(Box::from).collect()),
        }
    }

    /// In order. `body` is called only if a filter needs it.
    pub fn candidates<'a>(&self, event: &NewEvent, body: impl Fn() -> &'a FilterInput) -> Vec<Position> {
        let name = event.event_type.as_str();
        let prefixes = self.prefix_lengths.iter().filter_map(|length| name.get(..*length)).map(TypePattern::Prefix);
        let suffixes = self.suffix_lengths.iter().filter_map(|length| name.get(name.len().checked_sub(*length)?..));
        let types = prefixes.chain(suffixes.map(TypePattern::Suffix)).chain([TypePattern::Name(name)]).map(Key::Type);
        let channels = event.channels.iter().map(|name| Key::Channel(name)).chain(event.own.then_some(Key::OwnEvent));
        let member = |path: &[Box<str>]| Some(Key::Member { value: body().digest_at(path)?, path: digest(path) });
        let members = self.paths.iter().filter_map(|path| member(path));
        let mut positions = self.always.clone();
        for key in types.chain(channels).chain(members) {
            let key = digest(key) as u32;
            let from_key = &self.entries[self.entries.partition_point(|entry| entry.0 < key)..];
            positions.extend(from_key.iter().take_while(|entry| entry.0 == key).map(|entry| entry.1));
        }
        sort_distinct(&mut positions);
        positions
    }
}

fn sort_distinct<T: Ord>(items: &mut Vec<T>) {
    items.sort_unstable();
    items.dedup();
    items.shrink_to_fit();
}

impl Size for Arc<Index> {
    fn bytes(&self) -> usize {
        let names = self.paths.iter().flatten().map(|name| size_of_val(name) + name.len()).sum::<usize>();
        size_of_val(&self.always[..]) + size_of_val(&self.entries[..]) + names
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::{Value, json};

    use super::*;
    use crate::model::{Time, filter::samples, ids::TenantId};

    fn endpoint(mut input: Value) -> Arc<Endpoint> {
        input["url"] = "http://receiver.test".into();
        let input = serde_json::from_value(input).unwrap();
        Arc::new(Endpoint::create(TenantId::generate(), input, Time::UNIX_EPOCH).unwrap())
    }

    fn event(event_type: &str, channels: Vec<String>) -> NewEvent {
        NewEvent { event_type: event_type.into(), channels, ..NewEvent::default() }
    }

    fn channels() -> impl Strategy<Value = Vec<String>> {
        prop::collection::vec("[xyz]", 0..3)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_endpoint_that_wants_an_event_is_found(
            rules in prop::collection::vec(
                (prop::collection::vec("[ab]{1,2}\\*?|\\*[ab]{0,2}", 0..3), channels(), samples::filter()),
                1..12,
            ),
            events in prop::collection::vec(("[ab]{1,3}", channels(), any::<bool>(), samples::body()), 8),
        ) {
            let endpoints: Vec<_> = rules
                .iter()
                .map(|(types, channels, filter)| endpoint(json!({"eventTypes": types, "channels": channels, "filter": filter})))
                .collect();
            let index = Index::of(&endpoints, 0);
            for (event_type, channels, own, body) in events {
                let event = NewEvent { own, ..event(&event_type, channels) };
                let input = FilterInput::parse(body.to_string().as_bytes(), false);
                let found = index.candidates(&event, || &input);
                for (position, endpoint) in (0..).zip(&endpoints) {
                    let wants = endpoint.wants(&event_type, own)
                        && endpoint.wants_channels(&event.channels, own)
                        && endpoint.settings.filter.as_ref().unwrap().matches(&input);
                    prop_assert!(found.contains(&position) || !wants);
                }
            }
        }
    }

    #[test]
    fn endpoints_that_cannot_match_are_not_looked_at() {
        let settings = |n: u32| match n / 200 {
            0 => json!({"eventTypes": ["invoice.*"], "filter": {"currency": "EUR", "of": {"account": [n, n + 1000]}}}),
            1 => json!({"eventTypes": [format!("type{n}")], "filter": {"currency": "EUR"}}),
            2 => json!({"eventTypes": [format!("*.{n}")]}),
            3 => json!({"eventTypes": ["invoice.*"], "channels": [format!("c{n}")]}),
            _ => json!({"filter": {"currency": {"$ne": "USD"}, "n": {"$eq": n}}}),
        };
        let index = Index::of(&(0..1000).map(|n| endpoint(settings(n))).collect::<Vec<_>>(), 0);
        let body = FilterInput::parse(br#"{"currency":"EUR","of":{"account":1007},"n":900}"#, false);
        assert_eq!(index.candidates(&event("invoice.paid", vec![]), || &body), [7, 900]);
        assert_eq!(index.candidates(&event("type300", vec![]), || &body), [7, 300, 900]);
        assert_eq!(index.candidates(&event("invoice.500", vec!["c700".into()]), || &body), [7, 500, 700, 900]);
    }
}
