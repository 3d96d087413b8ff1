//! The transforms that come with the server, against their services' documented limits.

use serde_json::{Map, Value, json};

use super::{Hook, patient_node};
use crate::support::text;

const MARKUP: &str = "<!channel> <@U1> @everyone **bold** [a](https://example.com) & {{DATE(2030-01-01T00:00:00Z)}}";

/// What the example makes of a payload of markup and exact numbers, and then of awkward ones.
async fn messages(name: &str) -> Vec<Value> {
    let node = patient_node().await;
    let hook = Hook::new(&node, "acme", json!({})).await;
    let examples = hook.tenant.get("transform-examples").await.expect(200);
    let example = examples["data"].as_array().unwrap().iter().find(|example| example["name"] == name).unwrap();
    hook.set(json!({"transform": example["transform"]})).await;

    let members = |count, value: &str| -> Value {
        (0..count).map(|n| (format!("{n}{}", "<_".repeat(n * 5)), json!(value))).collect::<Map<_, _>>().into()
    };
    let mut payloads = vec![format!(r#"{{"note":"{MARKUP}","sum":5.00,"id":9007199254740993,"in":{{"fee":0.10}}}}"#)];
    payloads.extend(["{}", "null", "[1]", r#"{"":" ","a":""}"#].map(String::from));
    payloads.extend(["😀", "&", "\\", "€", "\u{1}"].map(|unit| members(40, &unit.repeat(2100)).to_string()));
    payloads.push(members(60, "a").to_string());
    let mut messages = Vec::new();
    for payload in payloads {
        messages.push(hook.push(&payload).await.json());
    }
    messages
}

#[track_caller]
fn assert_fits(value: &Value, max: usize) {
    assert!(!text(value).trim().is_empty() && text(value).encode_utf16().count() <= max, "{value}");
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

#[tokio::test]
async fn slack() {
    let messages = messages("slack").await;
    let fields: Vec<_> = items(&messages[0]["blocks"][1]["fields"]).iter().map(|field| text(&field["text"])).collect();
    assert!(fields[0].starts_with("note:\n&lt;!channel&gt; &lt;@U1&gt;"), "{fields:?}");
    assert_eq!(fields[1..], ["sum:\n5.00", "id:\n9007199254740993", "in:\n{\"fee\":0.10}"]);
    for message in messages {
        assert!(!message.to_string().contains(['<', '>']) && message["mrkdwn"] == false);
        assert_fits(&message["blocks"][0]["text"]["text"], 150);
        for section in items(&message["blocks"]).iter().filter(|block| block["type"] == "section") {
            assert!((1..=10).contains(&items(&section["fields"]).len()));
            for field in items(&section["fields"]) {
                assert_eq!(field["type"], "plain_text");
                assert_fits(&field["text"], 2000);
            }
        }
    }
}

#[tokio::test]
async fn discord() {
    let messages = messages("discord").await;
    let values: Vec<_> = items(&messages[0]["embeds"][0]["fields"]).iter().map(|field| text(&field["value"])).collect();
    assert!(values[0].starts_with(r"\<!channel\> \<\@U1\> \@everyone \*\*bold\*\* \[a\]\(https\://"), "{values:?}");
    assert_eq!(values[1..3], ["5.00", "9007199254740993"]);
    for message in messages {
        assert_eq!(message["allowed_mentions"], json!({"parse": []}));
        let (embed, fields) = (&message["embeds"][0], items(&message["embeds"][0]["fields"]));
        let mut texts = vec![(&embed["title"], 256), (&embed["footer"]["text"], 2048)];
        texts.extend(fields.iter().flat_map(|field| [(&field["name"], 256), (&field["value"], 1024)]));
        texts.iter().for_each(|(value, max)| assert_fits(value, *max));
        let total: usize = texts.iter().map(|(value, _)| text(value).encode_utf16().count()).sum();
        assert!(fields.len() <= 25 && total <= 6000, "{message}");
    }
}

#[tokio::test]
async fn teams() {
    let messages = messages("teams").await;
    let lines = items(&messages[0]["attachments"][0]["content"]["body"]);
    assert_eq!(lines[1]["inlines"][1]["text"], MARKUP.replace("{{", "{ {"));
    assert_eq!(lines[2]["inlines"][1]["text"], "5.00");
    for message in messages {
        assert!(message.to_string().len() <= 28_000);
        let attachment = &message["attachments"][0];
        assert_eq!(attachment["contentType"], "application/vnd.microsoft.card.adaptive");
        for line in items(&attachment["content"]["body"]) {
            assert!(
                line["type"] == "RichTextBlock" && items(&line["inlines"]).iter().all(|run| run["type"] == "TextRun")
            );
        }
    }
}
