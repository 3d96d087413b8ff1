//! A message in the form that SQS takes.

use std::{borrow::Cow, collections::HashMap};

use aws_sdk_sqs::types::MessageAttributeValue;
use base64::{Engine, prelude::BASE64_STANDARD};
use serde::de::IgnoredAny;
use sha2::{Digest, Sha256};

use crate::destinations::headers;
use crate::model::endpoint::sqs::{MAX_ATTRIBUTES, check_attribute};
use crate::model::{Endpoint, attempt::Message};

/// Of a message's body and attributes together. A queue may be set to less.
const MAX_BYTES: usize = 1 << 20;

const MAX_GROUP_BYTES: usize = 128;
const ATTRIBUTE_TYPE: &str = "String";

pub struct QueueMessage {
    pub body: String,
    pub attributes: HashMap<String, MessageAttributeValue>,
}

impl QueueMessage {
    /// The error is the cause in words.
    pub fn of(endpoint: &Endpoint, message: &Message) -> Result<Self, String> {
        let body = allowed_text(&message.body)?;
        let mut headers = match &body {
            Cow::Borrowed(_) => headers::for_message(endpoint, message)?,
            Cow::Owned(escaped) => {
                headers::for_message(endpoint, &Message { body: escaped.clone().into(), ..message.clone() })?
            }
        };
        if headers.len() > MAX_ATTRIBUTES {
            headers.remove("traceparent");
        }
        if headers.len() > MAX_ATTRIBUTES {
            return Err(format!(
                "the message has {} headers, and SQS allows {MAX_ATTRIBUTES} attributes",
                headers.len()
            ));
        }
        let (mut attributes, mut bytes) = (HashMap::new(), body.len());
        for (name, value) in &headers {
            check_attribute(name.as_str(), value.as_bytes())?;
            bytes += name.as_str().len() + ATTRIBUTE_TYPE.len() + value.len();
            let attribute = MessageAttributeValue::builder().data_type(ATTRIBUTE_TYPE);
            let attribute = attribute.string_value(String::from_utf8_lossy(value.as_bytes())).build();
            attributes.insert(name.to_string(), attribute.map_err(|error| error.to_string())?);
        }
        if bytes > MAX_BYTES {
            return Err(format!("the message has {bytes} bytes with its attributes, and SQS allows {MAX_BYTES}"));
        }
        Ok(Self { body: body.into_owned(), attributes })
    }
}

/// SQS takes the characters of XML. JSON can hold two others, and means the same with those escaped.
fn allowed_text(body: &[u8]) -> Result<Cow<'_, str>, String> {
    let text = str::from_utf8(body).map_err(|_| "the body is not UTF-8, which SQS requires")?;
    let is_forbidden = |c: &char| matches!(c, ..' ' | '\u{fffe}' | '\u{ffff}') && !matches!(c, '\t' | '\n' | '\r');
    match text.chars().find(is_forbidden) {
        None if text.is_empty() => Err("the body is empty, which SQS does not allow".into()),
        None => Ok(text.into()),
        Some(_) if serde_json::from_str::<IgnoredAny>(text).is_ok() => {
            Ok(text.replace('\u{fffe}', "\\ufffe").replace('\u{ffff}', "\\uffff").into())
        }
        Some(forbidden) => Err(format!("the body holds U+{:04X}, which SQS does not allow", u32::from(forbidden))),
    }
}

/// The ordering key, or its digest if SQS would refuse it.
pub fn group_id(key: &str) -> String {
    match key {
        "" => "pushcart".into(),
        _ if key.len() <= MAX_GROUP_BYTES && key.bytes().all(|byte| byte.is_ascii_graphic()) => key.into(),
        _ => BASE64_STANDARD.encode(Sha256::digest(key)),
    }
}
