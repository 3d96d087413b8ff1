//! From a filter's JSON to its [`Pattern`].

use std::cmp::Ordering;

use serde_json::{Map, Number, Value};

use super::decimal::Decimal;
use super::pattern::{Bound, Choices, Pattern, Test, real};

/// Each is a pass over a text or an array of the body, which may be a mebibyte long.
const MAX_SCANS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Eq,
    Ne,
    Gt,
    Gte,
    Lt,
    Lte,
    Exists,
    StartsWith,
    Contains,
    Not,
    Or,
}

impl Operator {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name.strip_prefix('$')? {
            "eq" => Self::Eq,
            "ne" => Self::Ne,
            "gt" => Self::Gt,
            "gte" => Self::Gte,
            "lt" => Self::Lt,
            "lte" => Self::Lte,
            "exists" => Self::Exists,
            "startsWith" => Self::StartsWith,
            "contains" => Self::Contains,
            "not" => Self::Not,
            "or" => Self::Or,
            _ => return None,
        })
    }

    pub fn takes_null(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Not | Self::Contains)
    }
}

#[derive(Debug, Default)]
pub struct Size {
    pub conditions: usize,
    pub scans: usize,
    pub bytes: usize,
}

pub struct Compiled {
    pub pattern: Pattern,
    pub size: Size,
    /// Why the members that are named like operators were taken for ordinary ones.
    pub fault: Option<String>,
}

/// Never fails: a filter from before there were operators may use their names in any way, and then keeps its meaning.
pub fn compile(filter: &Map<String, Value>) -> Compiled {
    let run = |has_operators| {
        let mut compiler = Compiler { has_operators, size: Size::default(), fault: None, path: Vec::new() };
        let pattern = compiler.pattern(filter, Inside::Members);
        Compiled { pattern, size: compiler.size, fault: compiler.fault }
    };
    let mut compiled = run(true);
    if compiled.size.scans > MAX_SCANS {
        compiled.fault.get_or_insert(format!("$contains looks for more than the limit of {MAX_SCANS} things in all"));
    }
    if compiled.fault.is_some() { Compiled { fault: compiled.fault, ..run(false) } } else { compiled }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Inside {
    Members,
    Operator,
    Contains,
}

struct Compiler<'a> {
    has_operators: bool,
    size: Size,
    fault: Option<String>,
    path: Vec<&'a str>,
}

#[derive(Default)]
struct Values<'a> {
    texts: Vec<Box<str>>,
    numbers: Vec<Number>,
    constants: Vec<Option<bool>>,
    objects: Vec<&'a Map<String, Value>>,
}

impl<'a> Values<'a> {
    fn add(&mut self, wanted: &'a Value) {
        match wanted {
            Value::Array(choices) => choices.iter().for_each(|choice| self.add(choice)),
            Value::Object(members) => self.objects.push(members),
            Value::String(text) => self.texts.push(text.as_str().into()),
            Value::Number(number) => self.numbers.push(number.clone()),
            Value::Bool(_) | Value::Null => self.constants.push(wanted.as_bool()),
        }
    }
}

impl<'a> Compiler<'a> {
    fn pattern(&mut self, object: &'a Map<String, Value>, inside: Inside) -> Pattern {
        let (mut members, mut tests) = (Vec::new(), Vec::new());
        for (name, wanted) in object {
            self.path.push(name);
            match Operator::named(name).filter(|_| self.has_operators) {
                None => members.push((name.as_str().into(), self.choices(wanted, inside))),
                Some(operator) => match self.test(operator, wanted, inside.max(Inside::Operator)) {
                    Ok(test) => tests.push(test),
                    Err(takes) if self.fault.is_none() => {
                        self.fault = Some(format!("{}: takes {takes}", self.path.join(".").escape_debug()));
                    }
                    Err(_) => {}
                },
            }
            self.path.pop();
            self.size.bytes += name.len();
        }
        self.size.conditions += object.len();
        self.size.scans += if inside == Inside::Contains { object.len().max(1) } else { 0 };
        self.size.bytes += size_of::<Pattern>() + size_of_val(&members[..]) + size_of_val(&tests[..]);
        Pattern { members: members.into(), tests: tests.into() }
    }

    /// The error says what the operator takes.
    fn test(&mut self, operator: Operator, operand: &'a Value, inside: Inside) -> Result<Test, &'static str> {
        Ok(match operator {
            Operator::Eq => Test::AnyOf(self.scalars(operand, inside)?),
            Operator::Ne => Test::NoneOf(self.scalars(operand, inside)?),
            Operator::Gt => Test::Compare(self.bound(operand)?, Ordering::is_gt),
            Operator::Gte => Test::Compare(self.bound(operand)?, Ordering::is_ge),
            Operator::Lt => Test::Compare(self.bound(operand)?, Ordering::is_lt),
            Operator::Lte => Test::Compare(self.bound(operand)?, Ordering::is_le),
            Operator::Exists => Test::Exists(operand.as_bool().ok_or("true or false")?),
            Operator::StartsWith => Test::StartsWith(self.text(operand).ok_or("a text")?),
            Operator::Contains => {
                let choices = self.choices(operand, Inside::Contains);
                self.size.scans += choices.texts.len().max(1);
                Test::Contains(choices)
            }
            Operator::Not => Test::NoneOf(self.choices(operand, inside)),
            Operator::Or => {
                operand.as_array().filter(|choices| !choices.is_empty()).ok_or("an array that is not empty")?;
                Test::AnyOf(self.choices(operand, inside))
            }
        })
    }

    fn scalars(&mut self, operand: &'a Value, inside: Inside) -> Result<Choices, &'static str> {
        let choices = Some(self.choices(operand, inside)).filter(|choices| choices.objects.is_empty());
        choices.ok_or("a text, a number, true, false or null, or an array of those")
    }

    fn bound(&mut self, operand: &Value) -> Result<Bound, &'static str> {
        let number = operand.as_number().map(Decimal::of).inspect(|number| self.size.bytes += number.bytes());
        number.map(Bound::Number).or_else(|| self.text(operand).map(Bound::Text)).ok_or("a number or a text")
    }

    fn text(&mut self, operand: &Value) -> Option<Box<str>> {
        operand.as_str().inspect(|text| self.size.bytes += text.len()).map(Box::from)
    }

    fn choices(&mut self, wanted: &'a Value, inside: Inside) -> Choices {
        let mut values = Values::default();
        values.add(wanted);
        let Values { mut texts, mut numbers, mut constants, objects } = values;
        texts.sort_unstable();
        numbers.sort_unstable_by(|a, b| real(a).total_cmp(&real(b)));
        numbers.dedup();
        constants.sort_unstable();
        constants.dedup();
        let mut exact: Vec<_> = numbers.iter().filter(|_| inside > Inside::Members).map(Decimal::of).collect();
        exact.sort_unstable();
        self.size.bytes += size_of_val(&numbers[..]) + exact.iter().map(Decimal::bytes).sum::<usize>();
        self.size.bytes += texts.iter().map(|text| size_of_val(text) + text.len()).sum::<usize>();
        Choices {
            texts: texts.into(),
            numbers: numbers.into(),
            exact_numbers: exact.into(),
            constants: constants.into(),
            objects: objects.into_iter().map(|object| self.pattern(object, inside)).collect(),
        }
    }
}
