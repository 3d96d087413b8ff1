//! `PUSHCART_…_FILE`.

use serde_json::json;

use crate::cli::run::{Background, Finish, pushcart, saved_on_windows};
use crate::sources::servers::Outbox;
use crate::support::{Client, Database, ENCRYPTION_KEY, until};

#[tokio::test]
async fn any_setting_comes_from_a_file_however_it_was_saved() {
    let (database, outbox, folder) = (Database::create().await, Outbox::create().await, tempfile::tempdir().unwrap());
    let source: toml::Table = crate::sources::servers::Bus::source(&outbox).parse().unwrap();
    let keys = format!("{ENCRYPTION_KEY}\n{}", ENCRYPTION_KEY.replace("AAEC", "BBEC"));
    let settings = [
        ("LISTEN", "127.0.0.1:0"),
        ("DATABASE_URL", &database.url),
        ("ADMIN__PASSWORD", " pass wörd "),
        ("ENCRYPTION_KEYS", &keys),
        ("SOURCES__0__NAME", "shop"),
    ];
    let of_source: Vec<_> = source
        .iter()
        .map(|(key, value)| (format!("SOURCES__0__{}", key.to_uppercase()), value.as_str().unwrap()))
        .collect();
    for form in 0..5 {
        let mut serve = pushcart(&["serve"]);
        for (name, value) in settings.into_iter().chain(of_source.iter().map(|(name, value)| (&**name, *value))) {
            let line = format!("{value}\n");
            let forms = [[value.into(), line.clone().into()].as_slice(), &saved_on_windows(&line)].concat();
            std::fs::write(folder.path().join(name), &forms[form]).unwrap();
            serve.env(format!("PUSHCART_{name}_FILE"), folder.path().join(name));
        }
        let mut server = Background::start(&mut serve);
        let admin = Client::new(&server.url().await).basic("admin", " pass wörd ");
        until("the source runs", async || admin.get("sources/shop").await.expect(200)["state"] == json!("running"))
            .await;
        server.stop().await;
    }
}

#[tokio::test]
async fn a_mistake_is_named_and_no_secret_shown() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("secret");
    std::fs::write(&file, "hush\n").unwrap();
    let file = file.to_str().unwrap();
    let nats = [
        ("SOURCES__0__NAME", "a"),
        ("SOURCES__0__KIND", "nats"),
        ("SOURCES__0__STREAM", "S"),
        ("SOURCES__0__URL", "nats://127.0.0.1:1"),
    ];
    for (variables, cause) in [
        (
            &[("ADMIN__PASSWORD", "hush"), ("ADMIN__PASSWORD_FILE", file)][..],
            "PUSHCART_ADMIN__PASSWORD and PUSHCART_ADMIN__PASSWORD_FILE are both set",
        ),
        (&[("SOURCES__0__URL_FILE", file)], "PUSHCART_SOURCES__0__URL and PUSHCART_SOURCES__0__URL_FILE are both set"),
        (&[("ADMIN__PASSWORD_FILE", "hush")], "the file that PUSHCART_ADMIN__PASSWORD_FILE names: No such file"),
        (&[("ADMIN__PASSWORD_FILE", "/")], "Is a directory"),
        (&[("ADMIN__PASSWORD_FILE", "/dev/zero")], "larger than 1 MiB"),
        (&[("ADMIN__PASSWORD_FILE", "/dev/null")], "must not be empty"),
        (&[("ADMIN_PASSWORD_FILE", file)], "valid one is PUSHCART_ADMIN__PASSWORD_FILE"),
        (&[("DATABASE_URL_FILE", file)], "database_url (from PUSHCART_DATABASE_URL_FILE)"),
        // These are paths themselves.
        (&[("TLS__KEY_FILE", file)], "tls.cert_file: is required"),
        (&[("SOURCES__0__KEY_FILE", file)], "sources[0].cert_file: is required"),
        (&[("SOURCES__0__OPTIONS__SASL__PASSWORD_FILE", file)], "sources[0].options: unknown key for this kind"),
    ] {
        let mut doctor = pushcart(&["doctor", "--json"]);
        doctor.envs(nats.iter().chain(variables).map(|(name, value)| (format!("PUSHCART_{name}"), value)));
        let out = doctor.finish().await.fails(1, &[]).out;
        assert!(out.contains(cause) && !out.contains("hush"), "{variables:?}: {out}");
    }
}
