//! The operations of Svix's API, and who may use each.

use Needs::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Needs {
    Nothing,
    /// It is for the tokens of portal access.
    OwnToken,
    Read,
    Support,
    Manage,
    /// Those from here on are closed to an application's token.
    ReadAll,
    SupportAll,
    Publish,
    Provision,
    Admin,
}

/// A word in capitals stands for an id.
pub const OPERATIONS: [(&str, Needs); 43] = [
    ("GET app", ReadAll),
    ("POST app", Provision),
    ("GET app/APP", Read),
    ("PUT app/APP", Provision),
    ("PATCH app/APP", Provision),
    ("DELETE app/APP", Admin),
    ("GET app/APP/endpoint", Read),
    ("POST app/APP/endpoint", Manage),
    ("GET app/APP/endpoint/EP", Read),
    ("PUT app/APP/endpoint/EP", Manage),
    ("PATCH app/APP/endpoint/EP", Manage),
    ("DELETE app/APP/endpoint/EP", Manage),
    ("GET app/APP/endpoint/EP/secret", Manage),
    ("POST app/APP/endpoint/EP/secret/rotate", Manage),
    ("GET app/APP/endpoint/EP/headers", Read),
    ("PUT app/APP/endpoint/EP/headers", Manage),
    ("PATCH app/APP/endpoint/EP/headers", Manage),
    ("POST app/APP/endpoint/EP/recover", Support),
    ("POST app/APP/endpoint/EP/send-example", SupportAll),
    ("GET app/APP/endpoint/EP/stats", Read),
    ("POST app/APP/msg", Publish),
    ("GET app/APP/msg", Read),
    ("GET app/APP/msg/MSG", Read),
    ("DELETE app/APP/msg/MSG/content", Provision),
    ("GET app/APP/attempt/endpoint/EP", Read),
    ("GET app/APP/attempt/msg/MSG", Read),
    ("GET app/APP/msg/MSG/attempt/ATTEMPT", Read),
    ("DELETE app/APP/msg/MSG/attempt/ATTEMPT/content", Provision),
    ("GET app/APP/endpoint/EP/msg", Read),
    ("GET app/APP/msg/MSG/endpoint", Read),
    ("POST app/APP/msg/MSG/endpoint/EP/resend", Support),
    ("GET event-type", Read),
    ("POST event-type", Provision),
    ("GET event-type/TYPE", Read),
    ("PUT event-type/TYPE", Provision),
    ("PATCH event-type/TYPE", Provision),
    ("DELETE event-type/TYPE", Provision),
    ("POST auth/app-portal-access/APP", Provision),
    ("POST auth/logout", OwnToken),
    ("GET health", Nothing),
    ("HEAD health", Nothing),
    ("GET health/ping", Nothing),
    ("HEAD health/ping", Nothing),
];

/// `request` is a method and a whole path.
pub fn is_of(operation: &str, request: &str) -> bool {
    let request = request.replace(" /api/v1/", " ");
    let (wanted, given): (Vec<_>, Vec<_>) = (operation.split('/').collect(), request.split('/').collect());
    let fits = |(wanted, given): (&&str, &&str)| wanted == given || wanted.chars().all(char::is_uppercase);
    wanted.len() == given.len() && wanted.iter().zip(&given).all(fits)
}
