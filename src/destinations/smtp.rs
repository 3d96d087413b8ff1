//! Hands messages to the SMTP server. It gives lettre's commands one by one, since lettre's transport neither says
//! which was refused nor bounds the wait for an answer.

use std::{fmt::Display, time::Duration};

use anyhow::Context;
use lettre::address::Envelope;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};
use lettre::transport::smtp::{Error as SmtpError, authentication::DEFAULT_MECHANISMS};
use lettre::{Address, Message};
use tokio::time::timeout;
use uuid::Uuid;

use super::egress::failure::Failure;
use crate::config::pem;
use crate::config::smtp::{Encryption, SmtpSettings};
use crate::model::schedule::format_duration;
use crate::telemetry::logs::printable;

/// For each of a message's two steps: up to the sender, and the rest.
const STEP_TIMEOUT: Duration = Duration::from_secs(20);
/// For each of the host's addresses.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
const QUIT_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Smtp {
    settings: SmtpSettings,
    tls: TlsParameters,
}

/// A connection that is kept from one message to the next.
#[derive(Default)]
pub struct Session(Option<AsyncSmtpConnection>);

#[derive(Debug, thiserror::Error)]
pub enum NotSent {
    /// No message would have gone.
    #[error("{0}")]
    Unavailable(String),
    /// This one may go later.
    #[error("{0}")]
    Deferred(String),
    /// The address is refused for good.
    #[error("{0}")]
    Refused(String),
}

impl Smtp {
    pub fn new(settings: &SmtpSettings) -> anyhow::Result<Self> {
        let mut tls = TlsParameters::builder(settings.server.host.clone());
        if let Some(path) = &settings.ca_file {
            let roots = pem::certificates(&pem::read(path).context("smtp.ca_file")?)
                .with_context(|| format!("smtp.ca_file: {} holds no certificate in PEM form", path.display()))?;
            for root in roots {
                tls = tls.add_root_certificate(Certificate::from_der(root.to_der()?)?);
            }
        }
        Ok(Self { settings: settings.clone(), tls: tls.build().context("cannot set up TLS for smtp.url")? })
    }

    /// Goes as far as it can without a recipient.
    pub async fn check(&self) -> Result<(), NotSent> {
        Session(Some(self.begin(None, true).await?)).close().await;
        Ok(())
    }

    /// `subject` is a header, so it must be Pushcart's own text.
    pub async fn send(&self, session: &mut Session, to: &Address, subject: &str, body: String) -> Result<(), NotSent> {
        let unfit = |error| NotSent::Deferred(format!("cannot write the message: {error}"));
        let message = self.message(to, subject, body).map_err(unfit)?.formatted();
        let mut conn = self.begin(session.0.take(), message.is_ascii()).await?;
        let late = |_| NotSent::Deferred(self.no_answer());
        timeout(STEP_TIMEOUT, hand_over(&mut conn, to, &message)).await.map_err(late)??;
        session.0 = Some(conn);
        Ok(())
    }

    fn message(&self, to: &Address, subject: &str, body: String) -> Result<Message, lettre::error::Error> {
        let from = &self.settings.from;
        // Keeps out-of-office replies away.
        let automatic = HeaderValue::new(HeaderName::new_from_ascii_str("Auto-Submitted"), "auto-generated".into());
        Message::builder()
            .envelope(Envelope::new(Some(from.email.clone()), vec![to.clone()])?)
            .from(from.clone())
            .to(to.clone().into())
            .subject(subject)
            .message_id(Some(format!("<{}@{}>", Uuid::new_v4(), from.email.domain())))
            .raw_header(automatic)
            .header(ContentType::TEXT_PLAIN)
            .body(body)
    }

    /// Names the sender, on a new connection if the server has had enough of the kept one.
    async fn begin(&self, kept: Option<AsyncSmtpConnection>, is_ascii: bool) -> Result<AsyncSmtpConnection, NotSent> {
        let beginning = async {
            if let Some(mut conn) = kept
                && self.name_sender(&mut conn, is_ascii).await.is_ok()
            {
                return Ok(conn);
            }
            let mut conn = self.connect().await?;
            self.name_sender(&mut conn, is_ascii).await?;
            Ok(conn)
        };
        timeout(STEP_TIMEOUT, beginning).await.unwrap_or_else(|_| Err(NotSent::Unavailable(self.no_answer())))
    }

    async fn connect(&self) -> Result<AsyncSmtpConnection, NotSent> {
        let (server, name) = (&self.settings.server, ClientId::default());
        let failed = |what| move |error| NotSent::Unavailable(describe(format_args!("{what} {server}"), &error));
        let implicit = (server.encryption == Encryption::Implicit).then(|| self.tls.clone());
        let address = (server.host.as_str(), server.port);
        let connecting = AsyncSmtpConnection::connect_tokio1(address, Some(CONNECT_TIMEOUT), &name, implicit, None);
        let mut conn = connecting.await.map_err(failed("cannot connect to"))?;
        if server.encryption == Encryption::StartTls {
            conn.starttls(self.tls.clone(), &name).await.map_err(failed("cannot start TLS with"))?;
        }
        if let Some(credentials) = &server.credentials {
            conn.auth(DEFAULT_MECHANISMS, credentials).await.map_err(failed("cannot log in to"))?;
        }
        Ok(conn)
    }

    async fn name_sender(&self, conn: &mut AsyncSmtpConnection, is_ascii: bool) -> Result<(), NotSent> {
        let mut parameters = Vec::new();
        if !is_ascii && takes_utf8(conn) {
            parameters = vec![MailParameter::SmtpUtfEight, MailParameter::Body(MailBodyParameter::EightBitMime)];
        }
        let named = conn.command(Mail::new(Some(self.settings.from.email.clone()), parameters)).await;
        named
            .map(drop)
            .map_err(|error| NotSent::Unavailable(describe("the SMTP server did not take smtp.from", &error)))
    }

    fn no_answer(&self) -> String {
        format!("{} did not answer within {}", self.settings.server, format_duration(STEP_TIMEOUT))
    }
}

impl Session {
    pub async fn close(&mut self) {
        if let Some(mut conn) = self.0.take() {
            // Nothing depends on the server's goodbye.
            timeout(QUIT_TIMEOUT, conn.abort()).await.ok();
        }
    }
}

/// Only the recipient's address can make a message other than ASCII.
async fn hand_over(conn: &mut AsyncSmtpConnection, to: &Address, message: &[u8]) -> Result<(), NotSent> {
    if !message.is_ascii() && !takes_utf8(conn) {
        return Err(NotSent::Refused("the address is not ASCII, and the SMTP server lacks SMTPUTF8".into()));
    }
    conn.command(Rcpt::new(to.clone(), Vec::new())).await.map_err(|error| {
        let cause = describe("the SMTP server did not take the address", &error);
        // A missing login, or a rule against relaying, is for the operator to mend.
        let is_policy = error.status().map(u16::from) == Some(530) || cause.contains(": 5.7.");
        if error.is_permanent() && !is_policy { NotSent::Refused(cause) } else { NotSent::Deferred(cause) }
    })?;
    let deferred = |error| NotSent::Deferred(describe("the SMTP server did not take the message", &error));
    let mut answer = conn.command(Data).await.map_err(deferred)?;
    if answer.has_code(354) {
        answer = conn.message(message).await.map_err(deferred)?;
        if answer.has_code(250) {
            return Ok(());
        }
    }
    Err(NotSent::Deferred(format!("the SMTP server answered {} out of turn", answer.code())))
}

fn takes_utf8(conn: &AsyncSmtpConnection) -> bool {
    conn.server_info().supports_feature(Extension::SmtpUtfEight)
}

fn describe(what: impl Display, error: &SmtpError) -> String {
    let code = error.status().map(|code| format!(": {code}")).unwrap_or_default();
    printable(&Failure::caused_by(format_args!("{what}{code}"), error).cause)
}
