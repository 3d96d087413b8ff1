//! How the pages behind a console link are shown.

use serde::{Deserialize, Serialize};
use url::Url;
use utoipa::ToSchema;

use super::{Error, Result};

/// It has to fit in a cookie.
const RETURN_URL_BYTES: usize = 2000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct LinkOptions {
    pub embedding: Embedding,
    pub theme: Option<Theme>,
    pub return_url: Option<ReturnUrl>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Embedding {
    #[default]
    No,
    Yes,
    /// For a link whose maker does not say where it will be opened.
    IfFramed,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Theme {
    Light,
    Dark,
}

impl Theme {
    pub fn name(self) -> &'static str {
        match self {
            Self::Light => "light",
            Self::Dark => "dark",
        }
    }
}

/// Safe as the target of a link.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ReturnUrl(String);

impl ReturnUrl {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for ReturnUrl {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        let url = Url::parse(&text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| Error::invalid("must be a whole URL that starts with http:// or https://"))?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err(Error::invalid("must hold no user name or password, since the customer sees it"));
        }
        // JSON would write a backslash twice.
        let url = url.as_str().replace('\\', "%5C");
        if url.len() > RETURN_URL_BYTES {
            return Err(Error::invalid(format!("longer than the limit of {RETURN_URL_BYTES} bytes")));
        }
        Ok(Self(url))
    }
}
