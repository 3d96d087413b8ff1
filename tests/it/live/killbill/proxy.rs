//! The nginx rule, beside the Kill Bill whose decisions it must repeat.

use reqwest::Method;
use serde_json::json;

use super::{KillBill, TENANTS, client::JavaClient, guide, nginx::Nginx, server::Api};
use crate::support::{ADMIN_PASSWORD, Answer, Client, Node, Receiver, until};

pub async fn lets_in_whom_kill_bill_does(killbill: &KillBill) {
    // Clients must not be sent to Pushcart's own address.
    let node = killbill.followed_by(Node::builder().settings("public_url = 'https://example.com'")).start().await;
    guide::source_where(&node, "runs", |_| true).await;
    let (nginx, receiver) = (Nginx::start(killbill).await, Receiver::ok().await);
    nginx.add_rule(killbill, &node).await;
    let mut java = JavaClient::start(killbill, nginx.port);
    java.run("tenant", "direct", "").await;
    java.create_tenant("proxied", &receiver.url()).await;

    let callback = format!("{TENANTS}/registerNotificationCallback");
    let read = async |api: &Api, tenant| {
        Answer::of(api.request(tenant, Method::GET, &callback)).await.expect(200)["values"].take()
    };
    assert_eq!(read(&killbill.api, "proxied").await, json!([]));
    assert_eq!(java.run("unregister", "proxied", "").await, "[]");

    // Pushcart knows the last two, and Kill Bill does not.
    let users = [
        ("billing", "billing-password", [204, 201, 200]),
        ("provisioner", "provisioner-password", [401, 201, 200]),
        ("auditor", "auditor-password", [401, 401, 200]),
        ("billing", "wrong", [401; 3]),
        ("nobody", "password", [401; 3]),
        ("admin", ADMIN_PASSWORD, [401; 3]),
        ("proxied", "proxied-secret", [401; 3]),
    ];
    for (api, tenant) in [(&killbill.api, "direct"), (&nginx.api, "proxied")] {
        for (user, password, statuses) in users {
            let path = format!("{callback}?cb={}/{user}", receiver.url());
            for (method, status) in [Method::DELETE, Method::POST, Method::GET].into_iter().zip(statuses) {
                let request = Api(api.0.basic(user, password)).request(tenant, method.clone(), &path);
                assert_eq!(Answer::of(request).await.status, status, "{method} by {user} for {tenant}");
            }
        }
        let path = format!("{callback}?cb={}/refused", receiver.url());
        let named = |request: reqwest::RequestBuilder| request.header("X-Killbill-ApiKey", tenant);
        let refused = [
            (Api(Client::new(&api.0.base)).request(tenant, Method::POST, &path), 401),
            (api.request("unknown", Method::POST, &path), 401),
            (api.request(tenant, Method::PUT, &path), 405),
            (api.0.request(Method::POST, &path), 401),
            (named(api.0.request(Method::POST, &path)).header("X-Killbill-ApiSecret", "wrong"), 401),
            (named(api.0.request(Method::POST, &path)).header("X-Killbill-ApiSecret", format!("{tenant}-secret")), 400),
        ];
        for (request, status) in refused {
            Answer::of(request).await.expect(status);
        }
        assert_eq!(read(api, tenant).await, json!([format!("{}/provisioner", receiver.url())]));
    }

    // The checks leave nothing in Kill Bill, and clients reach neither them nor the rest of Pushcart.
    java.register("proxied", &receiver.url()).await;
    let left = "SELECT COUNT(*) FROM tenant_kvs WHERE tenant_key = 'pushcart-access-check' AND is_active";
    until("the checks' values are deleted", async || killbill.number(left).await == 0).await;
    for path in ["/pushcart-access-check", "/v1/tenants", &format!("{callback}/other")] {
        Answer::of(nginx.api.request("proxied", Method::GET, path)).await.expect(404);
    }

    // How the guide removes one tenant's callback from Kill Bill alone.
    let url = read(&killbill.api, "direct").await;
    until("the callback is taken over", async || read(&nginx.api, "direct").await == url).await;
    let by_key = format!("{TENANTS}/userKeyValue/PUSH_NOTIFICATION_CB");
    Answer::of(nginx.api.request("direct", Method::DELETE, &by_key)).await.expect(204);
    guide::source_where(&node, "has seen that", |source| !source["warnings"].to_string().contains("direct")).await;
    assert_eq!([read(&killbill.api, "direct").await, read(&nginx.api, "direct").await], [json!([]), url]);
}
