//! The keys of an SQS source.

use std::{path::PathBuf, time::Duration};

use secrecy::SecretString;
use url::Url;

use super::keys::Keys;
use crate::config::values;
use crate::model::endpoint::sqs::is_region;

const DEFAULT_VISIBILITY: Duration = Duration::from_secs(30);
const MAX_VISIBILITY: Duration = Duration::from_secs(12 * 3600);

pub struct Sqs {
    /// As Amazon writes it.
    pub queue: Url,
    pub region: String,
    /// If there are none, the SDK looks for them.
    pub keys: Option<AccessKeys>,
    pub visibility_timeout: Duration,
    pub ca: Option<PathBuf>,
}

pub struct AccessKeys {
    pub id: String,
    pub secret: SecretString,
    pub session_token: Option<SecretString>,
}

impl Sqs {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let is_plain = |url: &Url| url.username().is_empty() && url.password().is_none() && url.query().is_none();
        let queue = Url::parse(keys.required("url")?.trim().trim_start_matches("sqs+").trim_end_matches('/')).ok();
        let queue = queue
            .filter(|url| is_plain(url) && url.path().matches('/').count() >= 2)
            .ok_or("url: must be a queue's URL, https://host/account/queue, with no credentials")?;
        let region = keys.text("region")?.or_else(|| region_in(&queue)).ok_or("region: is required with this url")?;
        if !is_region(&region) {
            return Err("region: must be a region's code, such as eu-west-1".into());
        }
        let access = match (keys.text("access_key_id")?, keys.text("secret_access_key")?, keys.text("session_token")?) {
            (None, None, None) => None,
            (Some(id), Some(secret), token) => {
                Some(AccessKeys { id, secret: secret.into(), session_token: token.map(Into::into) })
            }
            (None, ..) => return Err("access_key_id: is required with secret_access_key and session_token".into()),
            (Some(_), None, _) => return Err("secret_access_key: is required with access_key_id".into()),
        };
        let visibility = keys.parse("visibility_timeout", values::duration(Duration::from_secs(1), MAX_VISIBILITY))?;
        let visibility_timeout = visibility.unwrap_or(DEFAULT_VISIBILITY);
        Ok(Self { queue, region, keys: access, visibility_timeout, ca: keys.file("ca_file")? })
    }
}

fn region_in(queue: &Url) -> Option<String> {
    let (region, domain) = queue.host_str()?.strip_prefix("sqs.")?.split_once('.')?;
    ["amazonaws.com", "amazonaws.com.cn", "api.aws"].contains(&domain).then(|| region.to_owned())
}
