//! Filters and bodies for property tests, from so few names and values that they often meet.

use proptest::prelude::*;
use serde_json::{Value, json};

fn one_of(values: Value) -> BoxedStrategy<Value> {
    prop::sample::select(values.as_array().unwrap().clone()).boxed()
}

fn number() -> BoxedStrategy<Value> {
    one_of(json!([0, -0.0, 1, 1.0, -1, -1.5, 0.1, 1e21, 1e-7, 9007199254740993_u64, 9007199254740992.0, u64::MAX]))
}

fn text() -> BoxedStrategy<Value> {
    one_of(json!(["", "1", "x", "xy", "yx", "é"]))
}

fn scalar() -> BoxedStrategy<Value> {
    prop_oneof![number(), text(), one_of(json!([true, false, null]))].boxed()
}

fn array(item: BoxedStrategy<Value>, min: usize) -> BoxedStrategy<Value> {
    prop::collection::vec(item, min..3).prop_map(Value::from).boxed()
}

fn object(member: impl Strategy<Value = (&'static str, Value)> + 'static) -> BoxedStrategy<Value> {
    prop::collection::vec(member, 0..3).prop_map(Value::from_iter).boxed()
}

fn named(names: &'static [&'static str], value: BoxedStrategy<Value>) -> BoxedStrategy<(&'static str, Value)> {
    (prop::sample::select(names), value).boxed()
}

/// An object of any values, whose members have these names.
pub fn object_of(names: &'static [&'static str]) -> BoxedStrategy<Value> {
    let value = scalar()
        .prop_recursive(2, 8, 3, move |inner| prop_oneof![array(inner.clone(), 0), object(named(names, inner))]);
    object(named(names, value.boxed()))
}

const NAMES: &[&str] = &["a", "b", "$in"];

pub fn body() -> BoxedStrategy<Value> {
    prop_oneof![8 => object_of(NAMES), 1 => scalar(), 1 => array(scalar(), 0)].boxed()
}

/// A valid one, with operators.
pub fn filter() -> BoxedStrategy<Value> {
    let pattern = |value: BoxedStrategy<Value>, weight_of_names| {
        object(prop_oneof![
            weight_of_names => named(NAMES, value.clone()),
            2 => named(&["$eq", "$ne"], prop_oneof![scalar(), array(scalar(), 0)].boxed()),
            2 => named(&["$gt", "$gte", "$lt", "$lte"], prop_oneof![number(), text()].boxed()),
            1 => named(&["$exists"], one_of(json!([true, false]))),
            1 => named(&["$startsWith"], text()),
            2 => named(&["$contains", "$not"], value.clone()),
            1 => named(&["$or"], array(value, 1)),
        ])
    };
    let value = scalar().prop_recursive(
        3,
        24,
        2,
        move |inner| prop_oneof![1 => array(inner.clone(), 0), 4 => pattern(inner, 3)],
    );
    pattern(value.boxed(), 20)
}
