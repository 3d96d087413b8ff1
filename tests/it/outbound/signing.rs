//! Signing keys and their rotation.

use base64::{Engine, prelude::BASE64_STANDARD};
use ring::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};
use serde_json::{Value, json};

use super::Hook;
use crate::support::{Node, Push, Receiver, text, until};

async fn next_push(hook: &Hook, receiver: &Receiver) -> Push {
    hook.succeeds().await;
    receiver.pushes().pop().unwrap()
}

async fn rotate(hook: &Hook, body: Value) -> Value {
    hook.tenant.post(&format!("{}/secret/rotate", hook.path), body).await.expect(200)
}

fn ring_verifies(push: &Push, public_key: &Value) -> bool {
    let key = BASE64_STANDARD.decode(text(public_key).strip_prefix("whpk_").unwrap()).unwrap();
    let content = format!("{}.{}.{}", push.id(), push.header("webhook-timestamp"), push.text());
    push.header("webhook-signature").split(' ').filter_map(|entry| entry.strip_prefix("v1a,")).any(|signature| {
        let signature = BASE64_STANDARD.decode(signature).unwrap();
        UnparsedPublicKey::new(&ED25519, &key).verify(content.as_bytes(), &signature).is_ok()
    })
}

#[tokio::test]
async fn both_secrets_sign_during_the_overlap_and_only_the_new_one_after() {
    const FIRST: &str = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let hook = Hook::new(&node.tenant("acme").await, json!({"url": receiver.url(), "secret": FIRST})).await;
    assert_eq!(hook.secret(), FIRST);

    let second = rotate(&hook, json!({"overlap": "24h"})).await;
    hook.tenant.patch(&hook.path, json!({"description": "the overlap outlives other changes"})).await.expect(200);
    let push = next_push(&hook, &receiver).await;
    assert!(
        text(&second["secret"]) != FIRST && push.is_signed_with(FIRST) && push.is_signed_with(text(&second["secret"]))
    );

    let third = rotate(&hook, json!({"overlap": "1s"})).await;
    until("one signature is left", async || {
        !next_push(&hook, &receiver).await.header("webhook-signature").contains(' ')
    })
    .await;
    assert!(receiver.pushes().pop().unwrap().is_signed_with(text(&third["secret"])));
    assert_eq!(hook.tenant.get(&format!("{}/secret", hook.path)).await.expect(200), third);

    let path = format!("{}/secret/rotate", hook.path);
    hook.tenant.post(&path, json!({"overlap": "24"})).await.refused(400, "overlap");
}

#[tokio::test]
async fn ed25519_signatures_verify_with_ring_across_a_rotation() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let hook = Hook::new(&node.tenant("acme").await, json!({"url": receiver.url(), "signature": "ed25519"})).await;
    let first = hook.tenant.get(&format!("{}/secret", hook.path)).await.expect(200);
    assert!(first.get("secret").is_none() && !hook.created.to_string().contains("whsk_"));
    let before = next_push(&hook, &receiver).await;

    let seed = [7; 32];
    let second = rotate(&hook, json!({"secret": format!("whsk_{}", BASE64_STANDARD.encode(seed))})).await;
    let expected = BASE64_STANDARD.encode(Ed25519KeyPair::from_seed_unchecked(&seed).unwrap().public_key());
    assert_eq!(second, json!({"publicKey": format!("whpk_{expected}")}));
    let during = next_push(&hook, &receiver).await;

    assert!(ring_verifies(&before, &first["publicKey"]) && !ring_verifies(&before, &second["publicKey"]));
    assert!(ring_verifies(&during, &first["publicKey"]) && ring_verifies(&during, &second["publicKey"]));
}

#[tokio::test]
async fn a_patched_secret_or_signature_takes_effect_at_once() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let hook = Hook::at(&node.tenant("acme").await, receiver.url()).await;
    let secret = format!("whsec_{}", BASE64_STANDARD.encode([9; 32]));
    hook.tenant.patch(&hook.path, json!({"secret": secret})).await.expect(200);
    let push = next_push(&hook, &receiver).await;
    assert!(push.is_signed_with(&secret) && !push.is_signed_with(hook.secret()));

    hook.tenant.patch(&hook.path, json!({"signature": "ed25519"})).await.expect(200);
    let key = hook.tenant.get(&format!("{}/secret", hook.path)).await.expect(200);
    assert!(ring_verifies(&next_push(&hook, &receiver).await, &key["publicKey"]));
}
