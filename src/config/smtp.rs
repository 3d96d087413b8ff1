//! The SMTP server that alerts go through. Its URL holds a password, so no error or output repeats it.

use std::{fmt, path::PathBuf};

use lettre::{message::Mailbox, transport::smtp::authentication::Credentials};
use url::Host;

use super::values::{self, Raw};
use super::{ConfigError, layers::Layers, sources::Address};

#[derive(Clone)]
pub struct SmtpSettings {
    pub server: SmtpServer,
    pub from: Mailbox,
    pub ca_file: Option<PathBuf>,
}

#[derive(Clone)]
pub struct SmtpServer {
    /// An IPv6 address has no brackets.
    pub host: String,
    pub port: u16,
    pub encryption: Encryption,
    pub credentials: Option<Credentials>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encryption {
    Implicit,
    StartTls,
    None,
}

impl SmtpSettings {
    pub(super) fn from_layers(layers: &Layers) -> Result<Option<Self>, ConfigError> {
        let ca_file = layers.get_or("smtp.ca_file", "", values::optional_path)?;
        match (layers.get_or("smtp.url", "", server)?, layers.get_or("smtp.from", "", sender)?) {
            (Some(server), Some(from)) => Ok(Some(Self { server, from, ca_file })),
            (Some(_), None) => Err(ConfigError("smtp.from: is required with smtp.url".into())),
            (None, Some(_)) => Err(ConfigError("smtp.url: is required with smtp.from".into())),
            (None, None) => Ok(None),
        }
    }
}

fn server(raw: &Raw) -> Result<Option<SmtpServer>, String> {
    const FORM: &str = "expected one host and no path, as in smtps://user:password@mail.example.com:465";
    let text = raw.text()?;
    if text.is_empty() {
        return Ok(None);
    }
    let address = Address::parse(text, &["smtps", "smtp"])?;
    let url = address.expose();
    let host = match url.host().filter(|_| address.servers().len() == 1 && url.path().len() <= 1).ok_or(FORM)? {
        Host::Ipv6(address) => address.to_string(),
        host => host.to_string(),
    };
    let (encryption, usual_port) = match (url.scheme(), url.query()) {
        ("smtps", None) => (Encryption::Implicit, 465),
        ("smtp", None | Some("tls=required")) => (Encryption::StartTls, 587),
        ("smtp", Some("tls=none")) => (Encryption::None, 25),
        _ => return Err("smtps:// takes no parameter, and smtp:// only ?tls=required or ?tls=none".into()),
    };
    let credentials = match (address.user(), address.password()) {
        (None, None) => None,
        (Some(_), Some(_)) if encryption == Encryption::None => {
            return Err("tls=none would send the password in the clear; remove one of them".into());
        }
        (Some(user), Some(password)) => Some(Credentials::new(user, password)),
        _ => return Err("give both a user and a password, or neither".into()),
    };
    Ok(Some(SmtpServer { host, port: url.port().unwrap_or(usual_port), encryption, credentials }))
}

fn sender(raw: &Raw) -> Result<Option<Mailbox>, String> {
    let text = raw.text()?;
    match text.parse::<Mailbox>() {
        _ if text.is_empty() => Ok(None),
        // Many receiving servers take no other.
        Ok(mailbox) if mailbox.email.to_string().is_ascii() => Ok(Some(mailbox)),
        _ => Err("expected one ASCII address, as in alerts@example.com or \"Acme, Inc.\" <alerts@example.com>".into()),
    }
}

impl fmt::Display for SmtpServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} port {}", self.host, self.port)
    }
}
