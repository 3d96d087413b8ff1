//! Each reader is offered only what their scope may do, and is refused the rest.

use std::collections::BTreeMap;

use serde_json::json;

use crate::console::{Visitor, header, home, scene::Scene};

async fn with_key(scene: &Scene, scope: &str) -> Visitor {
    let key = scene.node.admin.post("keys", json!({"name": scope, "scope": scope})).await.expect(201);
    Visitor::signed_in(&scene.node.url, "", key["token"].as_str().unwrap()).await
}

/// The same for addresses that differ only in their ids and values.
fn shape(url: &str) -> String {
    let (path, query) = url.split_once('?').unwrap_or((url, ""));
    let segments: Vec<_> = path.split('/').map(|segment| if segment.len() >= 32 { "*" } else { segment }).collect();
    let names: Vec<_> = query.split('&').map(|field| field.split('=').next().unwrap()).collect();
    format!("{}?{}", segments.join("/"), names.join("&"))
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    let value = tag.split_once(&format!(" {name}=\""))?.1.split(['"', '#']).next()?;
    Some(value.replace("&#38;", "&").replace("&amp;", "&"))
}

/// Opens a page of each shape that links lead to. Gives those, and the forms that they would post, by their shapes.
async fn walk(visitor: &Visitor, start: &str) -> (BTreeMap<String, String>, BTreeMap<String, String>) {
    let (mut pages, mut forms, mut ahead) = (BTreeMap::new(), BTreeMap::new(), vec![start.to_owned()]);
    while let Some(url) = ahead.pop() {
        if !url.starts_with("/console") || url.starts_with("/console/sign-") || pages.contains_key(&shape(&url)) {
            continue;
        }
        pages.insert(shape(&url), url.clone());
        let answer = visitor.get(&url).await;
        if answer.status == 303 {
            ahead.push(header(&answer, "location").to_owned());
            continue;
        }
        assert_eq!(answer.status, 200, "{url}");
        let path = url.split('?').next().unwrap();
        let absolute = |to: String| if to.starts_with('?') { format!("{path}{to}") } else { to };
        let mut form = String::new();
        for tag in answer.text.split('<').map(|rest| rest.split('>').next().unwrap().replace('\n', " ")) {
            match tag.split(' ').next().unwrap() {
                "a" => ahead.extend(attribute(&tag, "href").map(absolute)),
                "form" | "/form" => form = tag,
                "button" if attribute(&tag, "type").is_none_or(|kind| kind == "submit") => {
                    let of = |name: &str| attribute(&tag, &format!("form{name}")).or_else(|| attribute(&form, name));
                    let action = absolute(of("action").unwrap_or_else(|| path.to_owned()));
                    if of("method").is_some_and(|method| method == "post") {
                        forms.insert(shape(&action), action);
                    } else {
                        ahead.push(action);
                    }
                }
                _ => {}
            }
        }
    }
    forms.remove("/console/sign-out?");
    (pages, forms)
}

#[tokio::test]
async fn no_link_or_form_that_a_reader_is_offered_is_refused() {
    let scene = Scene::new().await;
    let tenant = &scene.tenant;
    // With a page that each reaches, and those before it do not.
    let readers = [
        (Visitor::by_link(tenant, &tenant.token("read").await.1).await, "/console/tenants/*/recover/*?"),
        (Visitor::by_link(tenant, &tenant.token("manage").await.1).await, "/console/tenants/*/recover?"),
        (Visitor::owner(tenant).await, "/console/tenants/*/settings/tokens?"),
        (with_key(&scene, "read").await, "/console/shards?"),
        (with_key(&scene, "support").await, "/console/recover?"),
        (with_key(&scene, "provision").await, "/console/tenants/*/endpoints/new?"),
        (with_key(&scene, "admin").await, "/console/keys?"),
    ];
    let mut offered = Vec::new();
    for (visitor, reached) in &readers {
        let (pages, forms) = walk(visitor, &home(tenant)).await;
        assert!(pages.contains_key(*reached), "{reached} is not among {pages:?}");
        offered.extend(forms.into_values().map(|form| (visitor, form)));
    }
    // What removes an object or ends a session comes last.
    let is_final = |form: &str| ["/delete", "/revoke", "/settings/secret"].iter().any(|end| form.ends_with(end));
    offered.sort_by_key(|(_, form)| (form.starts_with("/console/keys/"), is_final(form)));
    assert!(offered.len() > 40, "{}", offered.len());
    for (visitor, form) in offered {
        let answer = visitor.post(&form, &[]).await;
        assert!(answer.status != 403 && answer.status < 500, "{form}: {}", answer.text);
    }
}

#[tokio::test]
async fn each_form_refuses_the_scopes_below_its_own() {
    let scene = Scene::new().await;
    let tenant = &scene.tenant;
    let (read, support) = (with_key(&scene, "read").await, with_key(&scene, "support").await);
    let (provision, owner) = (with_key(&scene, "provision").await, Visitor::owner(tenant).await);
    let manager = Visitor::by_link(tenant, &tenant.token("manage").await.1).await;
    let deletion = scene.of_tenant(&["/settings/delete"]);
    let of_admin = [scene.admins_forms(), deletion.clone()].concat();
    let of_provision = [vec!["/console/tenants".into(), "/console/catalog".into()], scene.owning_forms()].concat();
    let refused = [
        (&read, [scene.server_forms(), scene.tenant_forms(), scene.owning_forms()].concat()),
        (&support, [of_admin.clone(), of_provision].concat()),
        (&provision, of_admin),
        (&owner, deletion),
        (&manager, scene.owning_forms()),
    ];
    let before = scene.changes().await;
    let valid = [("name", "n"), ("scope", "read"), ("apiKey", "new"), ("catalog", "{}"), ("since", "2020-01-01")];
    let valid =
        [&valid[..], &[("include", "failed"), ("confirmation", &tenant.api_key), ("id", &scene.reject)]].concat();
    for (visitor, forms) in refused {
        for form in forms {
            assert_eq!(visitor.post(&form, &valid).await.status, 403, "{form}");
        }
    }
    assert_eq!(owner.post(&format!("{}/settings", home(tenant)), &[("limits.endpoints", "9")]).await.status, 403);
    assert_eq!(scene.changes().await, before);

    let tokens = format!("{}/settings/tokens", home(tenant));
    let closed = [(&read, "/console/recover"), (&support, &tokens), (&manager, &tokens), (&provision, "/console/keys")];
    for (visitor, page) in closed {
        assert_eq!(visitor.get(page).await.status, 403, "{page}");
    }
}
