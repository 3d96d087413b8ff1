//! A broker's URL may name several servers, as in `nats://a:4222,b:4222/events`, which no URL parser takes.

/// The URL of the first server, and the `host:port` of each. `None` without `://`.
pub fn split(text: &str) -> Option<(String, Vec<&str>)> {
    let (scheme, rest) = text.split_once("://")?;
    let (authority, tail) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    let (credentials, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    let servers: Vec<_> = hosts.split(',').map(str::trim).collect();
    Some((format!("{scheme}://{credentials}{}{tail}", servers[0]), servers))
}
