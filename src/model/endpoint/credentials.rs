//! How an endpoint authenticates to its receiver. None of these is `Debug`, which keeps them out of logs.

use std::collections::BTreeMap;

use base64::{Engine, prelude::BASE64_STANDARD};
use hyper::header::HeaderValue;
use serde::{Deserialize, Serialize};
use utoipa::openapi::schema::{AdditionalProperties, ObjectBuilder, OneOfBuilder, Schema, SchemaType, Type};
use utoipa::{PartialSchema, ToSchema, openapi::RefOr};

use super::sqs::AwsKeys;
use super::target::{HttpTarget, check_url_text, shared_value};
use crate::model::{Error, Result, limits::check_length, limits::check_name};

const CREDENTIAL_BYTES: usize = 8 << 10;
const MAX_PARAMETERS: usize = 16;
const PEM_BYTES: usize = 64 << 10;

/// How requests authenticate to the receiver.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
pub enum Auth {
    Basic {
        username: String,
        password: String,
    },
    Bearer {
        token: String,
    },
    /// The client credentials grant.
    OAuth2(OAuth2),
    /// For an SQS queue.
    Aws(AwsKeys),
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct OAuth2 {
    pub token_url: String,
    pub client_id: String,
    pub client_secret: String,
    /// Separated by spaces.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audience: Option<String>,
    /// Where the token request carries the client's id and secret; `basic` if absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_auth: Option<ClientAuth>,
    /// More fields for the token request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameters: Option<BTreeMap<String, String>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ClientAuth {
    Basic,
    Body,
}

/// TLS material, as PEM text.
#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = EndpointTls)]
pub struct Tls {
    /// Certificates to trust beside the system's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ca: Option<String>,
    /// The client's certificate, then any intermediates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_certificate: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_key: Option<String>,
}

impl Auth {
    pub(super) fn check(&self) -> Result<()> {
        match self {
            Self::Basic { username, password } => {
                if username.contains(':') {
                    return Err(Error::invalid("auth.username: HTTP Basic does not allow a colon here"));
                }
                check_text("auth.username", username)?;
                check_text("auth.password", password)
            }
            Self::Bearer { token } => {
                if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
                    return Err(Error::invalid("auth.token: must be visible ASCII, with no spaces and no \"Bearer\""));
                }
                check_text("auth.token", token)
            }
            Self::OAuth2(client) => client.check(),
            Self::Aws(keys) => keys.check(),
        }
    }

    /// The `Authorization` header, unless it depends on a token server.
    pub(super) fn fixed_header(&self) -> Result<Option<HeaderValue>> {
        match self {
            Self::Basic { username, password } => {
                basic_authorization(username.as_bytes(), password.as_bytes()).map(Some)
            }
            Self::Bearer { token } => shared_value(format!("Bearer {token}")).map(Some),
            Self::OAuth2(_) | Self::Aws(_) => Ok(None),
        }
    }
}

/// Written out, because the derived schema of the `oauth2` variant forbids its own `type` member.
impl PartialSchema for Auth {
    fn schema() -> RefOr<Schema> {
        let text = || ObjectBuilder::new().schema_type(Type::String);
        let optional = || ObjectBuilder::new().schema_type(SchemaType::from_iter([Type::String, Type::Null]));
        let variant = |kind: &str, members: &[&str]| {
            let tagged = ObjectBuilder::new()
                .additional_properties(Some(AdditionalProperties::FreeForm(false)))
                .property("type", text().enum_values(Some([kind])))
                .required("type");
            members.iter().fold(tagged, |object, &member| object.property(member, text()).required(member))
        };
        let client_auth = optional()
            .enum_values(Some([Some("basic"), Some("body"), None]))
            .description(Some("Where the token request carries the client's id and secret; `basic` if absent."));
        let parameters = ObjectBuilder::new()
            .schema_type(SchemaType::from_iter([Type::Object, Type::Null]))
            .additional_properties(Some(text()))
            .description(Some("More fields for the token request."));
        let oauth2 = variant("oauth2", &["tokenUrl", "clientId", "clientSecret"])
            .description(Some("The client credentials grant."))
            .property("scope", optional())
            .property("audience", optional())
            .property("clientAuth", client_auth)
            .property("parameters", parameters);
        OneOfBuilder::new()
            .description(Some("How requests authenticate to the receiver."))
            .item(variant("basic", &["username", "password"]))
            .item(variant("bearer", &["token"]))
            .item(oauth2)
            .item(variant("aws", &["region", "accessKeyId", "secretAccessKey"]).property("sessionToken", optional()))
            .into()
    }
}

impl ToSchema for Auth {
    fn name() -> std::borrow::Cow<'static, str> {
        "EndpointAuth".into()
    }
}

impl OAuth2 {
    fn check(&self) -> Result<()> {
        let url = &self.token_url;
        let target = check_url_text(url).and_then(|()| HttpTarget::parse(url)).map_err(|e| e.at("auth.tokenUrl"))?;
        if target.authorization.is_some() {
            return Err(Error::invalid("auth.tokenUrl: give the user and password as clientId and clientSecret"));
        }
        if self.client_id.is_empty() {
            return Err(Error::invalid("auth.clientId: is empty"));
        }
        check_text("auth.clientId", &self.client_id)?;
        check_text("auth.clientSecret", &self.client_secret)?;
        check_text("auth.scope", self.scope.as_deref().unwrap_or_default())?;
        check_text("auth.audience", self.audience.as_deref().unwrap_or_default())?;
        self.parameters.as_ref().map_or(Ok(()), |parameters| self.check_parameters(parameters))
    }

    fn check_parameters(&self, parameters: &BTreeMap<String, String>) -> Result<()> {
        if parameters.len() > MAX_PARAMETERS {
            return Err(Error::invalid(format!("auth.parameters: more than the limit of {MAX_PARAMETERS}")));
        }
        for (name, value) in parameters {
            check_name("auth.parameters: a name", name)?;
            if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(Error::invalid("auth.parameters: a name must be visible ASCII, with no spaces"));
            }
            let is_taken = match name.to_ascii_lowercase().as_str() {
                "grant_type" | "client_id" | "client_secret" => true,
                "scope" => self.scope.is_some(),
                "audience" => self.audience.is_some(),
                _ => false,
            };
            if is_taken {
                return Err(Error::invalid(format!("auth.parameters.{name}: is set by the other members of auth")));
            }
            check_text(&format!("auth.parameters.{name}"), value)?;
        }
        Ok(())
    }
}

impl Tls {
    /// Whether the PEM text loads is for the HTTP destination to check.
    pub(super) fn check(&self) -> Result<()> {
        let parts =
            [("ca", &self.ca), ("clientCertificate", &self.client_certificate), ("clientKey", &self.client_key)];
        for (name, pem) in parts {
            let pem = pem.as_deref().unwrap_or_default();
            check_length(&format!("tls.{name}"), pem, PEM_BYTES)?;
            // Reads show certificates unmasked.
            if name != "clientKey" && pem.contains("PRIVATE KEY") {
                return Err(Error::invalid(format!("tls.{name}: holds a private key, which belongs in tls.clientKey")));
            }
        }
        match (&self.client_certificate, &self.client_key) {
            (Some(_), None) => Err(Error::invalid("tls.clientKey: is needed with tls.clientCertificate")),
            (None, Some(_)) => Err(Error::invalid("tls.clientCertificate: is needed with tls.clientKey")),
            _ => Ok(()),
        }
    }
}

pub fn basic_authorization(user: &[u8], password: &[u8]) -> Result<HeaderValue> {
    shared_value(format!("Basic {}", BASE64_STANDARD.encode([user, b":", password].concat())))
}

fn check_text(field: &str, text: &str) -> Result<()> {
    check_length(field, text, CREDENTIAL_BYTES)?;
    if text.contains(char::is_control) {
        return Err(Error::invalid(format!("{field}: holds a control character")));
    }
    Ok(())
}
