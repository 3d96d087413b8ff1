//! The settings, and the commands that try them.

use pushcart::Config;

use super::{server::LOGIN, *};
use crate::cli::run::{Finish, Ran, pushcart};
use crate::support::{ENCRYPTION_KEY, Link};

async fn send_test(url: &str, ca_file: &str) -> Ran {
    let settings = [("URL", url), ("CA_FILE", ca_file), ("FROM", "alerts@example.com")];
    let variables = settings.map(|(key, value)| (format!("PUSHCART_SMTP__{key}"), value));
    let ran = pushcart(&["email", "test", OPS]).envs(variables).finish().await;
    assert!(!format!("{ran:?}").contains("hush"), "{ran:?}");
    ran
}

#[test]
fn a_bad_setting_is_refused_with_its_cause_and_without_the_password() {
    for (url, from, cause) in [
        ("", "a@example.com", "smtp.url: is required"),
        ("smtps://u:hush@127.0.0.1", "", "smtp.from: is required"),
        ("smtps://u:hush@127.0.0.1", "alerts", "one ASCII address"),
        ("smtps://u:hush@127.0.0.1", "a@example.com, b@example.com", "one ASCII address"),
        ("127.0.0.1:587", "a@example.com", "smtps:// or smtp://"),
        ("smtp://u:hush@127.0.0.1?tls=none", "a@example.com", "in the clear"),
        ("smtp://u:hush@127.0.0.1?tls=opportunistic", "a@example.com", "tls=required"),
        ("smtp://127.0.0.1?user=u&password=hush", "a@example.com", "tls=required"),
        ("smtps://u:1/hush@127.0.0.1", "a@example.com", "percent-encode"),
        ("smtps://hush@127.0.0.1", "a@example.com", "both a user and a password"),
        ("smtps://u:hush@127.0.0.1,127.0.0.2", "a@example.com", "one host"),
        ("smtps://", "a@example.com", "one host"),
    ] {
        let refusal =
            Config::from_toml(&format!("smtp.url = '{url}'\nsmtp.from = '{from}'")).expect_err(url).to_string();
        assert!(refusal.contains(cause) && !refusal.contains("hush"), "{url}: {refusal}");
    }
}

#[tokio::test]
async fn a_test_message_goes_only_to_a_trusted_server_that_takes_the_login() {
    for mode in [Mode::Smtps, Mode::StartTls] {
        let smtp = SmtpServer::start(mode).await;
        let (url, ca_file) = (smtp.url(), smtp.ca_file());
        send_test(&url, "").await.fails(1, &["certificate verify failed"]);
        send_test(&url.replace("127.0.0.1", "localhost"), &ca_file).await.fails(1, &["hostname mismatch"]);
        assert_eq!(smtp.logins(), [""; 0]);
        send_test(&url.replace("hush", "hushed"), &ca_file).await.fails(1, &["cannot log in", "535"]);
        send_test(&url.replace(&format!("{LOGIN}@"), ""), &ca_file).await.fails(1, &["530"]);
        assert!(smtp.mail().is_empty());

        assert_holds(&send_test(&url, &ca_file).await.ok(), &["took a message", OPS]);
        assert_eq!(smtp.recipients(), [OPS]);
        assert!(smtp.mail()[0].encrypted);
    }
    pushcart(&["email", "test", OPS]).finish().await.fails(1, &["smtp.url is not set"]);
    pushcart(&["email", "test", "ops"]).finish().await.fails(2, &["ADDRESS"]);
}

#[tokio::test]
async fn a_server_without_tls_gets_no_password_and_no_mail_unless_the_url_says_so() {
    let smtp = SmtpServer::start(Mode::Plain).await;
    send_test(&format!("smtp://{LOGIN}@127.0.0.1:{}", smtp.port), "").await.fails(1, &["STARTTLS is not supported"]);
    send_test(&format!("smtp://127.0.0.1:{}", smtp.port), "").await.fails(1, &["STARTTLS is not supported"]);
    assert_eq!((smtp.logins().len(), smtp.mail().len()), (0, 0));
    send_test(&smtp.url(), "").await.ok();
    assert!(!smtp.mail()[0].encrypted);
}

#[tokio::test]
async fn a_server_that_never_answers_is_given_up_on() {
    let smtp = SmtpServer::start(Mode::Plain).await;
    let link = Link::to(smtp.port).await;
    link.hang();
    send_test(&format!("smtp://127.0.0.1:{}", link.port), "").await.fails(1, &["did not answer within 20s"]);
}

#[tokio::test]
async fn doctor_logs_in_with_the_url_from_a_file_and_sends_nothing() {
    let (smtp, database) = (SmtpServer::start(Mode::Smtps).await, Database::create().await);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, smtp.url() + "\r\n").unwrap();
    let doctor = async |ca_file: &str| {
        let mut doctor = pushcart(&["doctor", "--database-url", &database.url]);
        doctor.env("PUSHCART_ENCRYPTION_KEYS", ENCRYPTION_KEY).env("PUSHCART_ADMIN__PASSWORD", "a-long-password");
        doctor.env("PUSHCART_LISTEN", "127.0.0.1:0").env("PUSHCART_SMTP__FROM", "alerts@example.com");
        let ran =
            doctor.env("PUSHCART_SMTP__URL_FILE", file.path()).env("PUSHCART_SMTP__CA_FILE", ca_file).finish().await;
        assert!(!format!("{ran:?}").contains("hush"), "{ran:?}");
        ran
    };

    assert_holds(
        &doctor(&smtp.ca_file()).await.ok(),
        &["takes mail from alerts@example.com", "public_url: is not set"],
    );
    assert_eq!((smtp.logins().len(), smtp.mail().len()), (1, 0));
    assert_holds(&doctor("").await.fails(1, &["faults to fix: 1"]).out, &["certificate verify failed", "smtp.ca_file"]);
    let not_pem = doctor(file.path().to_str().unwrap()).await.fails(1, &["faults to fix: 1"]);
    assert_holds(&not_pem.out, &["holds no certificate"]);
}
