//! Sorts a URL's parameters into those that the client library reads, those about TLS, and the rest.
//!
//! People paste URLs from libpq, JDBC and other drivers. The strictest demand for TLS among the parameters holds, and
//! one that cannot be met is refused. No message quotes a value, which may be a password.

use anyhow::{Error, Result, anyhow, bail, ensure};

use super::tls::{Mode, Pem, Tls};
use super::{Engine, ONE_HOST};

const READ_FOR_POSTGRES: &[&str] = &[
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
    "statement-cache-capacity",
];
const READ_FOR_MYSQL: &[&str] = &[
    "user",
    "password",
    "socket",
    "charset",
    "collation",
    "timezone",
    "time-zone",
    "tls-sni-servername",
    "statement-cache-capacity",
];

/// libpq's variables, each with the parameter that overrides it.
const VARIABLES: [(&str, &str); 11] = [
    ("PGSSLMODE", "sslmode"),
    ("PGREQUIRESSL", "requiressl"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGSSLCERT", "sslcert"),
    ("PGSSLKEY", "sslkey"),
    ("PGSSLCRL", "sslcrl"),
    ("PGSSLCRLDIR", "sslcrldir"),
    ("PGSSLMINPROTOCOLVERSION", "sslminprotocolversion"),
    ("PGSSLNEGOTIATION", "sslnegotiation"),
    ("PGCHANNELBINDING", "channelbinding"),
    ("PGGSSENCMODE", "gssencmode"),
];

/// The only spellings that may ask for less TLS than the default or `PGSSLMODE` does.
const EXACT_MODE: [&str; 2] = ["sslmode", "ssl-mode"];

/// A name that holds one of these is about encryption.
const SIGNS_OF_TLS: [&str; 9] =
    ["ssl", "tls", "cert", "encrypt", "encmode", "secure", "truststore", "keystore", "rejectunauthorized"];
/// A name that also holds one of these says how TLS must be, and not that there must be any.
const SIGNS_OF_A_CONDITION: [&str; 7] = ["crl", "protocol", "version", "cipher", "truststore", "keystore", "factory"];
/// A name that holds one of these loosens a check, tunes TLS or only looks like it, and demands nothing.
const SIGNS_OF_NO_DEMAND: [&str; 16] = [
    "gsslib",
    "password",
    "passphrase",
    "storetype",
    "fallback",
    "disable",
    "insecure",
    "allow",
    "trustserver",
    "compression",
    "sslsni",
    "maxprotocol",
    "keylog",
    "timeout",
    "factoryarg",
    "clientcertificatekeystore",
];

pub struct Parameters {
    /// For the client library.
    pub plain: Vec<(String, String)>,
    pub tls: Tls,
    pub warnings: Vec<String>,
}

#[derive(Default)]
struct Reader {
    /// The strictest so far.
    mode: Option<Mode>,
    /// A parameter that turned TLS on. Some drivers then check the certificate, and libpq does not.
    switch: Option<String>,
    /// If there must be TLS, the server must also be checked.
    verifies_server: bool,
    /// A parameter by which the issuer must be checked, unless TLS is off.
    checks_issuer: Option<String>,
    /// Parameters with a condition on TLS that cannot be met. They matter unless TLS is off.
    unmet: Vec<String>,
    root: Option<Pem>,
    certificate: Option<Pem>,
    key: Option<Pem>,
    warnings: Vec<String>,
}

impl Parameters {
    pub fn read(
        engine: Engine,
        given: impl Iterator<Item = (String, String)>,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Self> {
        let (mut reader, mut plain, mut spellings) = (Reader::default(), Vec::new(), Vec::new());
        for (name, value) in given {
            let is_plain = match engine {
                Engine::Postgres => READ_FOR_POSTGRES.contains(&name.as_str()) || name.starts_with("options["),
                Engine::MySql => READ_FOR_MYSQL.contains(&name.as_str()),
            };
            let hides_tls = ["ssl=", "sslmode=", "tls="].iter().any(|sign| normalized(&value).contains(sign));
            let is_password = normalized(&name).contains("password");
            ensure!(!hides_tls || is_password, "a TLS parameter is inside another's value; put & between them");
            if is_plain {
                let is_list = matches!(name.as_str(), "host" | "hostaddr" | "port") && value.contains(',');
                ensure!(!is_list, "`{name}` {ONE_HOST}");
                plain.push((name, value));
            } else if reader.take(&normalized(&name), &name, &value)? {
                spellings.extend(as_in_libpq(&name, &value));
            }
        }
        for (name, spelling) in VARIABLES {
            let is_given = |spelling| spellings.iter().any(|given| given == spelling);
            let is_overridden = is_given(spelling) || (spelling == "requiressl" && is_given("sslmode"));
            if let Some(value) = variable(name).filter(|_| engine == Engine::Postgres && !is_overridden) {
                reader.take(spelling, name, &value)?;
            }
        }
        reader.finish(engine, plain)
    }
}

/// In lower case, and without the marks between words.
fn normalized(text: &str) -> String {
    text.to_lowercase().replace(|c: char| matches!(c, '-' | '_' | '.') || c.is_whitespace(), "")
}

/// The spelling under which a parameter overrides a variable, if it may.
fn as_in_libpq(name: &str, value: &str) -> Option<String> {
    match normalized(name).as_str() {
        "sslmode" if !EXACT_MODE.contains(&name) => None,
        "sslca" | "serversslcert" if !value.is_empty() => Some("sslrootcert".into()),
        spelling => Some(spelling.into()),
    }
}

impl Reader {
    /// Returns whether the parameter has an effect.
    fn take(&mut self, spelling: &str, name: &str, value: &str) -> Result<bool> {
        let word = normalized(value);
        let mode = Mode::from_word(&word);
        let is_on = matches!(word.as_str(), "true" | "on" | "yes" | "1" | "");
        let is_off = mode.is_some_and(|mode| mode < Mode::Require);
        let pem = || (!value.is_empty()).then(|| Pem { name: name.into(), value: value.into() });
        let name = &name.escape_debug().to_string();
        match (spelling, mode) {
            ("sslrootcert" | "sslca", _) if word == "system" => {
                self.root = None;
                self.ask(Mode::VerifyFull);
            }
            ("sslrootcert" | "sslca" | "serversslcert", _) => self.root = pem(),
            ("sslcert", _) => self.certificate = pem(),
            ("sslkey", _) => self.key = pem(),
            // Another driver's way to turn TLS off is not taken, since the server may insist on it.
            ("sslmode", Some(mode)) if !is_off || EXACT_MODE.contains(&name.as_str()) || name == "PGSSLMODE" => {
                self.ask(mode);
            }
            ("trustservercertificate", _) if is_off => self.verifies_server = true,
            _ if is_off => return Ok(self.ignore(spelling, name, value)),
            ("sslmode", _) if is_on && !word.is_empty() => self.ask(Mode::Require),
            ("sslmode", _) => bail!("`{name}` must be disable, prefer, require, verify-ca or verify-full"),
            ("ssl" | "tls" | "usessl" | "usetls" | "requiressl" | "requiretls" | "encrypt" | "tlsmode", _)
                if is_on || mode.is_some() =>
            {
                self.ask(mode.unwrap_or(Mode::Require));
                self.switch = is_on.then(|| name.clone());
            }
            ("verifyservercertificate" | "sslverifycert", _) if is_on => self.ask(Mode::VerifyCa),
            ("sslverifyidentity" | "sslverifyservercert", _) if is_on => self.ask(Mode::VerifyFull),
            ("sslaccept", _) if word == "strict" => self.ask(Mode::VerifyFull),
            ("sslaccept", _) if word == "acceptinvalidcerts" => self.ask(Mode::Require),
            ("sslfactory", _) if word.ends_with("nonvalidatingfactory") || word.ends_with("libpqfactory") => {}
            ("sslfactory", _) if word.ends_with("defaultjavasslfactory") => self.checks_issuer = Some(name.clone()),
            ("sslnegotiation", _) if word == "direct" => self.ask(Mode::Require),
            ("sslnegotiation", _) if word == "postgres" => {}
            ("sslcertmode", _) => return Ok(self.ignore(spelling, name, value)),
            ("channelbinding", _) => {
                self.ask(Mode::VerifyFull);
                self.warnings.push(format!(
                    "`{name}`: there is no channel binding, so the server is checked as by sslmode=verify-full"
                ));
            }
            // TLS 1.2 is the oldest that is ever spoken.
            ("sslminprotocolversion", _) if word != "tlsv13" => {}
            ("enabledtlsprotocols" | "enabledsslprotocolsuites" | "tlsversions" | "tlsversion", _)
                if word.contains("tlsv12") => {}
            _ if !demands_tls(spelling, mode) => return Ok(self.ignore(spelling, name, value)),
            _ if mode.is_some() || !holds_any(spelling, &SIGNS_OF_A_CONDITION) => return Err(cannot_follow(name)),
            // As in libpq, an empty one sets no condition, and overrides its variable.
            _ if value.is_empty() => {}
            _ => self.unmet.push(name.clone()),
        }
        Ok(true)
    }

    fn ask(&mut self, mode: Mode) {
        self.mode = self.mode.max(Some(mode));
    }

    fn ignore(&mut self, spelling: &str, name: &str, value: &str) -> bool {
        self.warnings.push(match spelling {
            // It may be the rest of a password that holds an &.
            _ if value.is_empty() => "a parameter with no value is ignored".into(),
            "currentschema" | "schema" | "searchpath" => format!(
                "`{name}` is ignored, so the tables are those on the role's search_path; \
                 to choose a schema, set database_schema or write options=-csearch_path%3DNAME, and move any tables there first"
            ),
            _ => format!("`{name}` is ignored"),
        });
        // These two, when turned off, still override their variables.
        matches!(spelling, "channelbinding" | "gssencmode")
    }

    fn finish(mut self, engine: Engine, plain: Vec<(String, String)>) -> Result<Parameters> {
        if self.mode == Some(Mode::Disable) {
            let ignored = self.unmet.iter().chain(&self.checks_issuer);
            self.warnings.extend(ignored.map(|name| format!("`{name}` is ignored, since TLS is off")));
        } else if let Some(name) = self.unmet.first() {
            return Err(cannot_follow(name));
        } else if let Some(name) = self.checks_issuer.take().filter(|_| self.mode < Some(Mode::VerifyCa)) {
            self.ask(if self.verifies_server { Mode::VerifyFull } else { Mode::VerifyCa });
            self.warnings.push(format!("`{name}` asks for TLS and a check of the certificate's issuer"));
        }
        // As the engines' own clients do, a root that is given turns the check on.
        let mode = match (self.mode, &self.root) {
            (None, Some(_)) if engine == Engine::MySql => Mode::VerifyCa,
            (Some(Mode::Require), _) if self.verifies_server => Mode::VerifyFull,
            (Some(Mode::Require), Some(root)) if root.exists() => Mode::VerifyCa,
            (mode, _) => mode.unwrap_or(Mode::Prefer),
        };
        if let Some(Pem { name, .. }) = self.root.take_if(|_| mode < Mode::VerifyCa) {
            let cause = if mode == Mode::Require { "names no file" } else { "needs sslmode=verify-ca or verify-full" };
            self.warnings.push(format!("`{name}` {cause}, so the server's certificate is not checked"));
        } else if let (Mode::Require, Some(name)) = (mode, &self.switch) {
            let advice = "sslmode=verify-full also checks the server's certificate";
            self.warnings.push(format!("`{name}` is read as sslmode=require; {advice}"));
        } else if mode == Mode::VerifyCa && self.root.is_none() {
            let advice = "any certificate from a public CA passes; add sslrootcert, or use sslmode=verify-full";
            self.warnings.push(format!("the host name is not checked and there is no root of your own, so {advice}"));
        }
        let mut tls = Tls { mode, root: self.root, certificate: self.certificate, key: self.key };
        // Where TLS is optional, so is the client's certificate.
        if mode < Mode::Require
            && let Err(cause) = tls.identity()
        {
            let given = [tls.certificate.take(), tls.key.take()].into_iter().flatten();
            self.warnings.extend(given.map(|pem| format!("`{}` is ignored: {cause}", pem.name)));
        }
        Ok(Parameters { plain, tls, warnings: self.warnings })
    }
}

fn cannot_follow(name: &str) -> Error {
    anyhow!(
        "`{name}` asks for encryption in a way that Pushcart cannot follow; \
         use sslmode, sslrootcert, sslcert and sslkey in its place"
    )
}

fn holds_any(spelling: &str, signs: &[&str]) -> bool {
    signs.iter().any(|sign| spelling.contains(sign))
}

/// For a parameter that is not known by name, and is not turned off.
fn demands_tls(spelling: &str, mode: Option<Mode>) -> bool {
    let is_about_tls = holds_any(spelling, &SIGNS_OF_TLS) && !holds_any(spelling, &SIGNS_OF_NO_DEMAND);
    let is_misspelt_mode = strsim::damerau_levenshtein(spelling, "sslmode") <= 3 && mode.is_some();
    is_misspelt_mode || mode >= Some(Mode::VerifyCa) || is_about_tls
}

#[cfg(test)]
mod tests;
