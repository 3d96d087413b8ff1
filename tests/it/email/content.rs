//! What a message holds, and what it never does.

use reqwest::Method;

use super::*;
use crate::support::Answer;

#[tokio::test]
async fn a_failure_and_its_recovery_are_told_over_tls_with_a_link_that_opens() {
    let smtp = SmtpServer::start(Mode::Smtps).await;
    let node = node_with(&smtp).await;
    let tenant = tenant_telling(&node, "acme", &[OPS, "zoë@example.com"]).await;
    let (hook, unwatched) = (Hook::of(&tenant).await, Hook::of(&tenant_telling(&node, "silent", &[]).await).await);

    unwatched.make("failing").await;
    hook.make("failing").await;
    // With no time moved.
    let mail = smtp.wait_for(2).await.remove(0);
    assert_eq!(smtp.recipients(), [OPS, "zoë@example.com"]);
    assert!(mail.encrypted);
    assert_eq!((&*mail.from, mail.header("From")), ("alerts@example.com", "Zoë Hooks <alerts@example.com>"));
    assert_eq!([mail.header("To")], mail.to[..]);
    assert_eq!(mail.header("Subject"), "A webhook endpoint is failing");
    assert_holds(&mail.body, &["acme", &format!("Receiver: http://{}\n", hook.receiver.address), "answered 500"]);

    let link = mail.body.lines().find_map(|line| line.strip_prefix("  Link: ")).unwrap();
    let sign_in = node.anonymous.request(Method::POST, "/console/sign-in").header("origin", &node.url);
    let signed_in = Answer::of(sign_in.form(&[("user", "acme"), ("password", &tenant.secret)])).await;
    let cookie = signed_in.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
    let page = node.anonymous.request(Method::GET, link.strip_prefix(&node.url).unwrap()).header("cookie", cookie);
    let page = Answer::of(page).await;
    assert_eq!(page.status, 200);
    assert_holds(&page.text, &[&hook.receiver.url()]);

    hook.make("ok").await;
    settle(&node.database).await;
    assert_eq!(smtp.subjects()[2..], ["A webhook endpoint has recovered"; 2]);
    assert_eq!((queued(&node.database).await, metric(&node, "emails_total{result=\"sent\"}").await), (0, 4.0));
}

#[tokio::test]
async fn an_endpoint_that_fails_for_too_long_is_told_of_by_starttls_under_the_public_url() {
    let smtp = SmtpServer::start(Mode::StartTls).await;
    let settings = "public_url = 'https://hooks.example.com/pushcart/'\ndelivery.disable_after = '2s'";
    let node = Node::builder().settings(&smtp.settings()).settings(settings).start().await;
    let tenant = tenant_telling(&node, "acme", &[OPS]).await;
    let (hook, retired) = (Hook::of(&tenant).await, Hook::of(&tenant).await);

    tenant.patch(&retired.path(), json!({"state": "disabled"})).await.expect(200);
    hook.make("failing").await;
    until("it is disabled", async || tenant.get(&hook.path()).await.json["state"] == "disabled").await;
    pass(&node.database, "1 hour").await;
    settle(&node.database).await;

    let mail = smtp.mail().pop().unwrap();
    assert!(mail.encrypted);
    assert_eq!(smtp.logins()[0], "mailer@example.com");
    assert_eq!(mail.header("Subject"), "A webhook endpoint is disabled");
    let link = format!("Link: https://hooks.example.com/pushcart/console/tenants/{}/{}\n", tenant.id, hook.path());
    assert_holds(&mail.body, &[&link, "no attempt has succeeded for 2s"]);
}

#[tokio::test]
async fn users_text_stays_in_its_line_of_the_body_and_secrets_stay_out() {
    const LINES: &str = "\r\nBcc: evil@example.com\r\n\r\n.\r\nRCPT TO:<evil@example.com>\n\u{2028}\u{202e}";
    const WORDS: &str = "=?utf-8?q?=0D=0ABcc=3A_evil@example.com?= <evil@example.com>";
    let smtp = SmtpServer::start(Mode::Smtps).await;
    let silent = Node::start().await;
    let named = tenant_telling(&silent, "named", &[OPS]).await;
    let keyed = tenant_telling(&silent, "evil@example.com>,=?utf-8?q?=0D=0A?=", &[OPS]).await;
    let rename = async |body: Value| silent.admin.patch(&format!("tenants/{}", named.id), body).await;
    rename(json!({"name": format!("Acme{LINES}{WORDS}")})).await.expect(200);
    rename(json!({"alertEmails": [format!("{OPS}{LINES}")]})).await.refused(400, "alertEmails");
    silent.admin.post("tenants", json!({"apiKey": LINES, "apiSecret": "secret"})).await.refused(400, "apiKey");

    for tenant in [&named, &keyed] {
        let hook = Hook::of(tenant).await;
        let url =
            format!("http://hush-user:hush-password@{}/hush-path?a=hush-query%0D%0ABcc:evil", hook.receiver.address);
        let texts = json!({"url": url, "uid": "Bcc:evil@example.com", "description": format!("Zoë's{LINES}{WORDS}")});
        tenant.patch(&hook.path(), texts).await.expect(200);
        let reply = Reply::status(302).header("location", "/hush-location?b=hush").body(format!("hush-body{LINES}"));
        hook.make_by(reply, "failing").await;
    }
    assert_eq!(queued(&silent.database).await, 2);
    let stored = "SELECT count(*) FROM email_alert AS alert WHERE alert::text ~ 'hush|evil'";
    assert_eq!(silent.database.count(stored).await, 0);

    let node = silent.recipe().settings(&smtp.settings()).start().await;
    settle(&node.database).await;
    assert_eq!(smtp.recipients(), [OPS, OPS]);
    for mail in smtp.mail() {
        let mut names: Vec<_> = mail.headers.iter().map(|(name, _)| name.as_str()).collect();
        names.sort_unstable();
        assert_eq!(
            names.join(" "),
            "Auto-Submitted Content-Transfer-Encoding Content-Type Date From MIME-Version Message-ID Subject To"
        );
        assert!(!format!("{:?}", mail.headers).contains("evil") && !format!("{mail:?}").contains("hush"), "{mail:?}");
        let labels: Vec<_> =
            mail.body.lines().filter(|line| line.contains("evil")).filter_map(|line| line.split(':').next()).collect();
        assert_eq!(labels, ["Webhooks for", "  Uid", "  Description"]);
        assert!(!mail.body.contains(['\r', '\u{2028}', '\u{202e}']));
        assert_holds(&mail.body, &["Zoë's\\r\\nBcc", "the receiver answered 302\n"]);
    }
}

#[tokio::test]
async fn what_was_deleted_or_mended_meanwhile_is_not_told_as_failing() {
    let (smtp, silent) = (SmtpServer::start(Mode::Plain).await, Node::start().await);
    let acme = tenant_telling(&silent, "acme", &[OPS, "left@example.com"]).await;
    let gone = tenant_telling(&silent, "gone", &["gone@example.com"]).await;
    let (mended, deleted, orphaned) = (Hook::of(&acme).await, Hook::of(&acme).await, Hook::of(&gone).await);
    for hook in [&mended, &deleted, &orphaned] {
        hook.make("disabled").await;
    }
    assert_eq!(queued(&silent.database).await, 5);

    acme.delete(&deleted.path()).await.expect(204);
    silent.admin.delete("tenants/gone").await.expect(204);
    assert_eq!(queued(&silent.database).await, 2);
    assert_eq!(silent.database.count("SELECT count(*) FROM email_recipient").await, 2);
    silent.admin.patch("tenants/acme", json!({"alertEmails": [OPS]})).await.expect(200);
    acme.patch(&mended.path(), json!({"state": "active"})).await.expect(200);

    let node = silent.recipe().settings(&smtp.settings()).start().await;
    settle(&node.database).await;
    assert_eq!(smtp.recipients(), [OPS]);
    assert_eq!(smtp.subjects(), ["A webhook endpoint was disabled"]);
    assert_holds(&smtp.mail()[0].body, &[&mended.id, "answered 410", "Now: ok"]);
}
