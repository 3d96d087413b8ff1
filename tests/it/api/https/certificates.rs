//! Reading the two files: at the start, in `doctor`, and when they are renewed.

use std::{fs, os::unix::fs::symlink, path::Path};

use chrono::{Datelike, TimeDelta, Utc};
use openssl::x509::X509;
use rcgen::{CertificateParams, KeyPair, date_time_ymd};
use tokio::process::Command;

use super::{Http2, address, handshake, new_files, start, with_files, with_files_in};
use crate::cli::run::{Finish, Ran, assert_holds, pushcart, saved_on_windows};
use crate::support::{Node, until};

async fn made_by_openssl() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let script = include_str!("../../outbound/certificates.sh");
    Command::new("sh").args(["-c", script]).current_dir(&folder).finish().await.ok();
    folder
}

async fn serves(node: &Node, pem: &Path) -> bool {
    let served = handshake(&node.url, "h2").await.ssl().peer_certificate().unwrap();
    served == X509::from_pem(&fs::read(pem).unwrap()).unwrap()
}

async fn doctor(node: &Node, certificate: &Path, key: &Path) -> Ran {
    let mut doctor = pushcart(&["doctor", "--json", "--config"]);
    doctor.arg(node.config_file()).env("PUSHCART_LISTEN", address(&node.url));
    doctor.env("PUSHCART_TLS__CERT_FILE", certificate).env("PUSHCART_TLS__KEY_FILE", key).finish().await
}

#[tokio::test]
async fn curl_trusts_each_form_in_which_people_save_a_pair() {
    let (made, (node, live)) = tokio::join!(made_by_openssl(), start());
    let text = |name: &str| fs::read_to_string(made.path().join(name)).unwrap();
    let pair = |name| [format!("{name}.pem"), format!("{name}.key")].map(|file| text(&file).into_bytes());
    let in_one_file = [b"Bag Attributes\n  friendlyName: caf\xe9\n".to_vec(), pair("v1").concat()].concat();
    let from_windows = ["wildcard.pem", "wildcard.key"].map(|file| saved_on_windows(&text(file))[0].clone());
    let mut pairs = ["chain", "pkcs1", "sec1", "rsa", "p521"].map(|name| (name, pair(name))).to_vec();
    pairs.extend([("v1", [in_one_file.clone(), in_one_file]), ("wildcard", from_windows)]);

    for (name, [certificate, key]) in pairs {
        fs::write(live.path().join("cert.pem"), certificate).unwrap();
        fs::write(live.path().join("key.pem"), key).unwrap();
        until(name, async || serves(&node, &made.path().join(name).with_extension("pem")).await).await;
        let host = if name == "wildcard" { "a.hooks.test" } else { "hooks.test" };
        for (flags, version) in [(&["--http2"][..], "2"), (&["--http1.1", "--tls-max", "1.2"], "1.1")] {
            let mut curl = Command::new("curl");
            curl.args(["-q", "-fsS", "--noproxy", "*", "-w", " %{http_version}", "--connect-to"]);
            curl.arg(format!("::{}", address(&node.url))).arg("--cacert").arg(made.path().join("root.pem"));
            let printed = curl.args(flags).arg(format!("https://{host}/healthz")).finish().await.ok();
            assert_eq!(printed, format!(r#"{{"status":"ok"}} {version}"#), "{name}");
        }
    }

    let mut health = pushcart(&["health", "--config"]);
    health.arg(node.config_file()).env("PUSHCART_LISTEN", address(&node.url));
    assert_eq!(health.finish().await.ok(), "ready\n", "with a certificate that does not name the address");
}

#[tokio::test]
async fn a_bad_pair_stops_the_start_and_fails_doctor_with_its_file_and_cause() {
    let (made, (node, _live)) = tokio::join!(made_by_openssl(), start());
    let path = |name: &str| made.path().join(name);
    let others = "openssl rsa -in rsa.key -traditional -aes128 -passout pass:hush -out old.key
                  cat intermediate.pem deep.pem >reversed.pem; head -c -100 chain.pem >cut.pem";
    Command::new("sh").args(["-ec", others]).current_dir(&made).finish().await.ok();

    for (certificate, key, cause) in [
        ("absent.pem", "leaf.key", "absent.pem: No such file"),
        ("leaf.pem", "absent.key", "absent.key: No such file"),
        ("leaf.pem", "encrypted.key", "encrypted.key is encrypted"),
        ("rsa.pem", "old.key", "old.key is encrypted"),
        ("old.key", "rsa.key", "old.key must hold whole certificates"),
        ("cut.pem", "chain.key", "cut.pem must hold whole certificates"),
        ("leaf.key", "leaf.pem", "leaf.pem holds no whole private key"),
        ("leaf.pem", "rsa.key", "rsa.key is not the key"),
        ("reversed.pem", "deep.key", "deep.key is not the key of the first certificate"),
    ] {
        let (certificate, key) = (path(certificate), path(key));
        let log = with_files(&certificate, &key).database(&node.database).try_start().await.err().expect(cause);
        assert_holds(&log, &[cause]);
        assert_holds(&doctor(&node, &certificate, &key).await.fails(1, &["faults to fix: 1"]).out, &[cause]);
    }
}

#[tokio::test]
async fn doctor_tells_of_a_certificates_dates() {
    let (node, _live) = start().await;
    let folder = tempfile::tempdir().unwrap();
    let (certificate, key) = (folder.path().join("cert.pem"), folder.path().join("key.pem"));
    let day = |offset| {
        let date = Utc::now() + TimeDelta::days(offset);
        date_time_ymd(date.year(), date.month() as u8, date.day() as u8)
    };
    for (from, to, verdict, detail) in [
        (-30, 60, "ok", "valid until"),
        (-1, 5, "ok", "valid until"),
        (-80, 10, "warning", "expires soon"),
        (-91, -1, "fault", "expired on"),
        (2, 90, "fault", "is not valid before"),
    ] {
        let (mut dates, pair) = (CertificateParams::default(), KeyPair::generate().unwrap());
        (dates.not_before, dates.not_after) = (day(from), day(to));
        fs::write(&certificate, dates.self_signed(&pair).unwrap().pem()).unwrap();
        fs::write(&key, pair.serialize_pem()).unwrap();
        let found = doctor(&node, &certificate, &key).await.out;
        assert_holds(&found, &[&format!(r#""check":"tls","verdict":"{verdict}""#), detail, "and is ready"]);
    }
}

#[tokio::test]
async fn renewed_files_are_taken_and_a_broken_pair_is_logged_once() {
    let (first, second, third, mount) = (new_files(), new_files(), new_files(), tempfile::tempdir().unwrap());
    // As Kubernetes mounts a secret.
    let swap_to = |folder: &Path| {
        symlink(folder, mount.path().join("..new")).unwrap();
        fs::rename(mount.path().join("..new"), mount.path().join("..data")).unwrap();
    };
    swap_to(first.path());
    for name in ["cert.pem", "key.pem"] {
        symlink(Path::new("..data").join(name), mount.path().join(name)).unwrap();
    }
    let node = with_files_in(mount.path()).start().await;
    let open = Http2::connect(&node.url).await;
    open.assert_alive().await;

    swap_to(second.path());
    until("the second is served", async || serves(&node, &second.path().join("cert.pem")).await).await;

    let kept = first.path().join("cert.pem");
    fs::copy(second.path().join("cert.pem"), &kept).unwrap();
    fs::copy(third.path().join("cert.pem"), second.path().join("cert.pem")).unwrap();
    until("the mismatch is logged", async || node.log().contains("key.pem is not the key")).await;
    assert!(serves(&node, &kept).await);
    // Another node on other files shows that several checks have passed.
    let clock = new_files();
    let other = with_files_in(clock.path()).database(&node.database).start().await;
    fs::remove_file(clock.path().join("key.pem")).unwrap();
    until("the missing key is logged", async || other.log().contains("key.pem: No such file")).await;
    other.anonymous.get("/healthz").await.expect(200);

    fs::copy(third.path().join("key.pem"), second.path().join("key.pem")).unwrap();
    until("the third is served", async || serves(&node, &third.path().join("cert.pem")).await).await;
    open.assert_alive().await;
    let log = node.log();
    assert_eq!(["old certificate stays", "took a new"].map(|entry| log.matches(entry).count()), [1, 2], "{log}");
}
