//! The audit log's actions, in words.

/// Those that a tenant's log holds, as everybody reads them.
const OF_TENANT: [(&str, &str); 17] = [
    ("endpoint.create", "Endpoint added"),
    ("endpoint.update", "Endpoint changed"),
    ("endpoint.delete", "Endpoint deleted"),
    ("endpoint.secret.rotate", "Signing key rotated"),
    ("endpoint.test", "Test event sent"),
    ("endpoint.recover", "Recovery started"),
    ("tenant.recover", "Recovery of all endpoints started"),
    ("delivery.retry", "Delivery retried"),
    ("delivery.cancel", "Delivery cancelled"),
    ("event.erase", "Payload erased"),
    ("attempt.erase", "Response erased"),
    ("schedule.set", "Retry schedule changed"),
    ("schedule.reset", "Retry schedule reset"),
    ("catalog.upload", "Catalog uploaded"),
    ("token.create", "Token created"),
    ("token.delete", "Token revoked"),
    ("tenant.secret.rotate", "API secret rotated"),
];

/// The same, where staff and customers have different words.
const OF_ACCOUNT: [(&str, &str, &str); 7] = [
    ("tenant.create", "Tenant added", "Account created"),
    ("tenant.update", "Tenant changed", "Account changed"),
    ("tenant.import", "Tenant imported", "Account imported"),
    ("tenant.follow", "Tenant updated from Kill Bill", "Account brought up to date"),
    ("tenant.move", "Tenant moved to another shard", "Stored data moved"),
    ("value.set", "Kill Bill key set", "Value stored"),
    ("value.delete", "Kill Bill key deleted", "Value deleted"),
];

const OF_SERVER: [(&str, &str); 14] = [
    ("tenant.delete", "Tenant deleted"),
    ("server.recover", "Recovery of all tenants started"),
    ("broadcast.create", "Event broadcast"),
    ("key.create", "Server key created"),
    ("key.delete", "Server key deleted"),
    ("catalog.import", "Catalog imported"),
    ("event_type.create", "Event type added"),
    ("event_type.update", "Event type changed"),
    ("event_type.delete", "Event type deleted"),
    ("plugin.put", "Plugin saved"),
    ("plugin.delete", "Plugin deleted"),
    ("reject.replay", "Rejects replayed"),
    ("reject.discard", "Rejects discarded"),
    ("reject.delete", "One reject discarded"),
];

fn known(with_servers: bool, for_staff: bool) -> impl Iterator<Item = (&'static str, &'static str)> {
    let of_account = OF_ACCOUNT.map(|(action, staffs, customers)| (action, if for_staff { staffs } else { customers }));
    OF_TENANT.into_iter().chain(of_account).chain(OF_SERVER.into_iter().filter(move |_| with_servers))
}

/// A node of a later release may have written one that has no words here.
pub fn words(action: &str, for_staff: bool) -> &str {
    known(true, for_staff).find(|(name, _)| *name == action).map_or(action, |(_, words)| words)
}

/// The value and the label of each, in the labels' order. The one in the URL is always among them.
pub fn choices(with_servers: bool, for_staff: bool, chosen: Option<String>) -> Vec<(String, String)> {
    let mut actions: Vec<_> = known(with_servers, for_staff).map(|(action, _)| action.to_owned()).collect();
    actions.extend(chosen.filter(|chosen| !actions.contains(chosen)));
    let mut choices: Vec<_> = actions.iter().map(|action| (action.clone(), words(action, for_staff).into())).collect();
    choices.sort_by_key(|(_, label): &(_, String)| label.to_lowercase());
    choices
}
