//! From what the user has changed in the endpoint form to the API's JSON. The rules for the values are the API's alone.

use serde_json::{Map, Value};

use super::destination::Destination;
use super::fields::{self, EVENT_TYPES, FIELDS, Kind, MASKED_URL, NO_RETRIES};
use crate::console::{edit::Edit, fields::Fields};
use crate::model::{Error, Result, endpoint::MASK, filter, pull};

/// The boxes that remove a masked value. Each has its field's name as its value.
const REMOVE: &str = "remove";
const DEFAULT_BATCH_WAIT: &str = "1s";
/// They cannot be changed later, so only the form for a new endpoint has them.
const FIXED: [&str; 2] = ["ordered", "signature"];

pub struct Changes {
    /// Those that differ from the endpoint's, each whole. What cannot be read is left out.
    pub members: Map<String, Value>,
    pub errors: Vec<Error>,
    /// The form to show again.
    pub fields: Fields,
}

impl Changes {
    /// `stored` is the endpoint's view, or null for a new one.
    pub fn new(posted: &Fields, stored: &Value) -> Result<Self> {
        let mut posted = fields::with_types_split(posted);
        if !stored.is_null() {
            let shown = fields::of(stored);
            posted = FIXED.iter().fold(posted, |posted, name| posted.with(name, shown.raw(name)));
        }
        let mut edit = Edit::new(&posted, fields::of(stored))?;
        for (changed, other) in [("auth.", "auth.type"), ("url", MASKED_URL), ("url", "destination")] {
            if edit.changed().any(|name| name.starts_with(changed)) {
                edit.rely_on(other);
            }
        }
        let mut draft = Draft { json: stored.clone(), errors: edit.conflicts(), form: edit.merged() };
        draft.apply(&edit);
        draft.complete_groups(&edit);
        draft.fit_destination(&edit);

        let Draft { json, errors, form } = draft;
        let members = json.as_object().into_iter().flatten().filter(|(name, new)| **new != stored[name]);
        let is_sound = |name: &str| !errors.iter().any(|error| error.member() == name);
        let members = members.filter(|(name, _)| is_sound(name)).map(|(name, new)| (name.clone(), new.clone()));
        Ok(Self { members: members.collect(), errors, fields: form })
    }
}

struct Draft {
    json: Value,
    errors: Vec<Error>,
    form: Fields,
}

impl Draft {
    fn apply(&mut self, edit: &Edit) {
        let kind_of_auth = self.form.raw("auth.type").to_owned();
        if self.json["auth"]["type"].as_str().unwrap_or_default() != kind_of_auth {
            self.json["auth"] = Value::Null;
        }
        let (needed, optional) = auth_members(&kind_of_auth);
        for (name, _, kind) in FIELDS {
            // The fields of other types are hidden.
            let of_auth = name.strip_prefix("auth.").filter(|member| *member != "type");
            if name == "destination" || of_auth.is_some_and(|it| !needed.contains(&it) && !optional.contains(&it)) {
                continue;
            }
            let is_touched =
                |field: &str| field == name || field.strip_prefix(name).is_some_and(|it| it.starts_with('.'));
            let value = match kind {
                Kind::Pairs if edit.changed().chain(self.form.all(REMOVE)).any(is_touched) => self.pairs(name),
                _ if edit.is_changed(name) && name == EVENT_TYPES => Ok(self.event_types()),
                _ if edit.is_changed(name) => read(name, kind, self.form.raw(name)),
                _ if self.form.has(REMOVE, name) => Ok(Value::Null),
                _ => continue,
            };
            match value {
                Ok(value) => self.set(name, value),
                Err(error) => self.errors.push(error),
            }
        }
    }

    fn set(&mut self, name: &str, value: Value) {
        match (name.split_once('.'), value) {
            (None, value) => self.json[name] = value,
            (Some((group, member)), Value::Null) => {
                self.json[group].as_object_mut().and_then(|group| group.shift_remove(member));
            }
            (Some((group, member)), value) => self.json[group][member] = value,
        }
    }

    /// Those that stay keep their order.
    fn event_types(&self) -> Value {
        let stored = self.json[EVENT_TYPES].as_array().into_iter().flatten().filter_map(Value::as_str);
        let mut types = Vec::new();
        for name in stored.filter(|name| self.form.has(EVENT_TYPES, name)).chain(self.form.all(EVENT_TYPES)) {
            types.extend((!name.is_empty() && !types.contains(&name)).then_some(name));
        }
        types.into()
    }

    fn pairs(&self, field: &str) -> Result<Value> {
        let mut pairs = fields::member(&self.json, field).as_object().cloned().unwrap_or_default();
        pairs.retain(|key, _| !self.form.has(REMOVE, &format!("{field}.{key}")));
        for name in self.form.names() {
            if let Some((key, value)) =
                name.strip_prefix(field).and_then(|it| it.strip_prefix('.')).zip(self.form.text(name))
            {
                pairs.insert(key.to_owned(), read(name, Kind::Text, &value)?);
            }
        }
        let mut added = Map::new();
        for (index, line) in self.form.raw(field).lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
            let error = |cause| Error::invalid(format!("{field}: line {} {cause}", index + 1));
            let (key, value) = line.split_once(':').ok_or_else(|| error("is not of the form Name: value"))?;
            check_masks(field, value.trim())?;
            if added.insert(key.trim().to_owned(), value.trim().into()).is_some() {
                return Err(error("repeats a name"));
            }
            pairs.retain(|stored, _| !stored.eq_ignore_ascii_case(key.trim()));
        }
        pairs.extend(added);
        Ok(pairs.into())
    }

    /// Removes the groups that were emptied, and names what the others lack.
    fn complete_groups(&mut self, edit: &Edit) {
        for (group, first) in [("batch", "batch.maxEvents"), ("extraSignature", "extraSignature.header")] {
            if edit.is_changed(first) && self.form.text(first).is_none() {
                self.json[group] = Value::Null;
            }
        }
        if self.json["tls"].as_object().is_some_and(Map::is_empty) {
            self.json["tls"] = Value::Null;
        }
        for (group, member, default) in [("batch", "maxWait", DEFAULT_BATCH_WAIT), ("auth", "password", "")] {
            let has_member = group != "auth" || self.json[group]["type"] == "basic";
            if let Some(members) = self.json[group].as_object_mut().filter(|_| has_member) {
                members.entry(member).or_insert(default.into());
            }
        }
        let of_auth = auth_members(self.form.raw("auth.type")).0;
        for (group, needed) in
            [("batch", &["maxEvents"][..]), ("extraSignature", &["header", "secret"]), ("auth", of_auth)]
        {
            let lacking =
                needed.iter().filter(|member| self.json[group].is_object() && self.json[group][member].is_null());
            self.errors.extend(lacking.map(|member| Error::invalid(format!("{group}.{member}: is required"))));
        }
    }

    fn fit_destination(&mut self, edit: &Edit) {
        let chosen = Destination::named(self.form.raw("destination"));
        if chosen.is_pull() {
            self.json["url"] = pull::URL.into();
        }
        if edit.is_changed("destination") {
            // Their fields are hidden, so what they hold could not be mended.
            for name in chosen.refuses {
                self.errors.retain(|error| error.member() != *name);
                self.json[name] = fields::unset(name);
            }
        }
        let has_own_url = self.form.text("url").is_some() || fields::is_masked(&self.json, "url");
        let given = Destination::of(self.json["url"].as_str().unwrap_or_default());
        if !has_own_url && !chosen.is_pull() {
            self.errors.push(Error::invalid("url: is required"));
        } else if given.name != chosen.name && !chosen.is_web() {
            self.errors.push(Error::invalid(format!("url: must be of the form {}", chosen.example)));
        }
    }
}

/// The members that a type of `auth` needs, and those that it may have.
fn auth_members(kind: &str) -> (&'static [&'static str], &'static [&'static str]) {
    match kind {
        "basic" => (&["username"], &["password"]),
        "bearer" => (&["token"], &[]),
        "oauth2" => (&["tokenUrl", "clientId", "clientSecret"], &["scope", "audience", "clientAuth", "parameters"]),
        "aws" => (&["region", "accessKeyId", "secretAccessKey"], &["sessionToken"]),
        _ => (&[], &[]),
    }
}

/// Null for a field that is empty.
pub fn read(name: &str, kind: Kind, typed: &str) -> Result<Value> {
    let text = typed.trim();
    if name == "url" || ["auth.", "headers.", "tls.", "extraSignature."].iter().any(|group| name.starts_with(group)) {
        check_masks(name, text)?;
    }
    Ok(match kind {
        _ if text.is_empty() => Value::Null,
        _ if name == "retrySchedule" && text.eq_ignore_ascii_case(NO_RETRIES) => "".into(),
        Kind::Text | Kind::Choice(_) | Kind::Pairs => text.into(),
        Kind::Verbatim => typed.into(),
        Kind::Checkbox => true.into(),
        Kind::List => fields::items(text).collect(),
        Kind::Number if name == "rateLimit" => match text.parse::<f64>() {
            Ok(rate) if rate.is_finite() => rate.into(),
            _ => return Err(Error::invalid("must be a number, such as 20 or 0.5").at(name)),
        },
        Kind::Number => {
            text.parse::<u32>().map_err(|_| Error::invalid("must be a whole number above 0").at(name))?.into()
        }
        Kind::Object => {
            if name == "filter" {
                filter::check_numbers(text)?;
            }
            let members = serde_json::from_str::<Map<String, Value>>(text);
            members.map_err(|cause| Error::invalid(format!("{name}: must be a JSON object ({cause})")))?.into()
        }
    })
}

/// A mask that was pasted whole keeps the stored value, as in the API. With more beside it, it would become the value.
fn check_masks(name: &str, text: &str) -> Result<()> {
    let parts: Vec<_> = if name.ends_with("url") || name.ends_with("Url") {
        text.split(['/', ':', '=', '@', '&', '#']).collect()
    } else {
        vec![text]
    };
    if parts.iter().any(|part| part.contains(MASK) && *part != MASK) {
        return Err(Error::invalid(format!("{name}: {MASK} only stands for what is stored; give the new value alone")));
    }
    Ok(())
}
