//! Finds the few endpoints that may want an event, among many, without a look at the others.
//!
//! Each endpoint is filed under one thing that it requires: one of its event types, or one of the values of a member in
//! its filter. Whatever is found must still be checked in full.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{collections::HashMap, sync::Arc};

use crate::fair::cache::Size;
use crate::model::Endpoint;
use crate::model::filter::{FilterInput, Requirement};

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
    paths: Vec<Box<[Box<str>]>>,
}

#[derive(Hash)]
enum Key<'a> {
    Type(&'a str),
    Prefix(&'a str),
    Member { path: u64, value: u64 },
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

enum Required<'a> {
    OneOfTypes(&'a [String]),
    Member(Requirement<'a>),
}

impl<'a> Required<'a> {
    fn all_of(endpoint: &'a Endpoint) -> Vec<Self> {
        let (types, filter) = (&endpoint.settings.event_types, &endpoint.settings.filter);
        // The Kill Bill callback gets config events whatever its types say.
        let by_type = !types.is_empty() && !endpoint.killbill && types.iter().all(|pattern| pattern != "*");
        let members = filter.iter().flat_map(|filter| filter.requirements()).map(Self::Member);
        members.chain(by_type.then_some(Self::OneOfTypes(types))).collect()
    }

    fn keys(&self) -> Box<dyn Iterator<Item = u32> + '_> {
        match self {
            Self::OneOfTypes(patterns) => Box::new(
                patterns.iter().map(|name| digest(name.strip_suffix('*').map_or(Key::Type(name), Key::Prefix)) as u32),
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
        sort_distinct(&mut index.paths);
        index
    }

    fn add(&mut self, position: Position, required: &Required) {
        self.entries.extend(required.keys().map(|key| (key, position)));
        match required {
            Required::OneOfTypes(patterns) => {
                self.prefix_lengths.extend(patterns.iter().filter_map(|name| name.strip_suffix('*')).map(str::len));
            }
            Required::Member(requirement) => self.paths.push(requirement.path.iter().copied().map(Box::from).collect()),
        }
    }

    /// In order. `body` is called only if a filter needs it.
    pub fn candidates<'a>(&self, event_type: &str, body: impl Fn() -> &'a FilterInput) -> Vec<Position> {
        let prefixes = self.prefix_lengths.iter().filter_map(|length| event_type.get(..*length)).map(Key::Prefix);
        let member = |path: &[Box<str>]| Some(Key::Member { value: body().digest_at(path)?, path: digest(path) });
        let members = self.paths.iter().filter_map(|path| member(path));
        let mut positions = self.always.clone();
        for key in prefixes.chain(members).chain([Key::Type(event_type)]) {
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
    use crate::model::{Time, ids::TenantId};

    fn endpoint(types: Value, filter: Value) -> Arc<Endpoint> {
        let input = json!({"url": "http://receiver.test", "eventTypes": types, "filter": filter});
        let input = serde_json::from_value(input).unwrap();
        Arc::new(Endpoint::create(TenantId::generate(), input, Time::UNIX_EPOCH).unwrap())
    }

    fn object() -> impl Strategy<Value = Value> {
        let plain = [json!(0), json!(-0.0), json!(1), json!(1.0), json!("1"), json!("x"), json!(true), json!(null)];
        let of = |value| prop::collection::btree_map("[ab]", value, 0..3).prop_map(|members| json!(members));
        let value = prop::sample::select(plain.to_vec()).prop_recursive(2, 8, 3, move |inner| {
            prop_oneof![prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from), of(inner)]
        });
        of(value.boxed())
    }

    fn plainly_matches(wanted: &Value, found: &Value) -> bool {
        match (wanted, found) {
            (Value::Array(choices), _) => choices.iter().any(|choice| plainly_matches(choice, found)),
            (Value::Object(wanted), Value::Object(found)) => {
                wanted.iter().all(|(name, wanted)| found.get(name).is_some_and(|found| plainly_matches(wanted, found)))
            }
            (Value::Number(wanted), Value::Number(found)) => wanted.as_f64() == found.as_f64(),
            _ => wanted == found,
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_endpoint_that_wants_an_event_is_found(
            rules in prop::collection::vec((prop::collection::vec("[ab]{1,2}\\*?|\\*", 0..3), object()), 1..12),
            events in prop::collection::vec(("[ab]{1,3}", object()), 8),
        ) {
            let endpoints: Vec<_> = rules.iter().map(|(types, filter)| endpoint(json!(types), filter.clone())).collect();
            let index = Index::of(&endpoints, 0);
            for (event_type, body) in events {
                let input = FilterInput::parse(body.to_string().as_bytes(), false);
                let found = index.candidates(&event_type, || &input);
                for ((position, endpoint), (_, filter)) in (0..).zip(&endpoints).zip(&rules) {
                    let matches = plainly_matches(filter, &body);
                    prop_assert_eq!(endpoint.settings.filter.as_ref().unwrap().matches(&input), matches);
                    prop_assert!(found.contains(&position) || !(matches && endpoint.wants(&event_type, false)));
                }
            }
        }
    }

    #[test]
    fn endpoints_that_cannot_match_are_not_looked_at() {
        let by_account =
            |n: u32| endpoint(json!(["invoice.*"]), json!({"currency": "EUR", "of": {"account": [n, n + 1000]}}));
        let by_type = |n: u32| endpoint(json!([format!("type{n}")]), json!({"currency": "EUR"}));
        let endpoints: Vec<_> = (0..500).map(by_account).chain((500..1000).map(by_type)).collect();
        let (index, body) =
            (Index::of(&endpoints, 0), FilterInput::parse(br#"{"currency":"EUR","of":{"account":1007}}"#, false));
        assert_eq!(index.candidates("invoice.paid", || &body), [7]);
        assert_eq!(index.candidates("type600", || &body), [7, 600]);
    }
}
