//! Hiding credentials on the way out, and putting them back when the masked form returns.
//!
//! A stored credential is put back only for the origin that it was given for. Otherwise whoever may change an endpoint
//! could read its credentials by pointing it at a server of their own.

use percent_encoding::percent_decode_str;
use url::Url;

use super::broker::{ROUTING_KEY, Scheme};
use super::url_parts::UrlParts;
use super::{Auth, EndpointInput, Settings, headers, target::has_userinfo};
use crate::model::{Error, Result};

pub const MASK: &str = "********";

/// A query parameter whose name holds one of these is taken for a credential.
const SECRET_WORDS: [&str; 14] =
    ["auth", "bearer", "code", "cred", "hash", "hmac", "jwt", "key", "pass", "pwd", "secret", "sess", "sig", "token"];

/// Masks every credential. Any header may be one.
pub(super) fn mask(input: &mut EndpointInput) {
    input.url = mask_url(&input.url);
    if let Some(Auth::OAuth2(client)) = &mut input.auth {
        client.token_url = mask_url(&client.token_url);
        client.parameters.iter_mut().flatten().for_each(|(_, value)| *value = MASK.to_owned());
    }
    if let Some(token) = input.auth.as_mut().and_then(session_token) {
        *token = MASK.to_owned();
    }
    let headers = input.headers.iter_mut().flat_map(|headers| headers.values_mut());
    let auth = input.auth.as_mut().map(|auth| auth_secret(auth).1);
    let key = input.tls.as_mut().and_then(|tls| tls.client_key.as_mut());
    let extra = input.extra_signature.as_mut().map(|extra| &mut extra.secret);
    headers.chain(auth).chain(key).chain(extra).for_each(|credential| *credential = MASK.to_owned());
}

/// Replaces each mask with the value that it stands for.
pub(super) fn restore(input: &mut EndpointInput, stored: Option<&Settings>) -> Result<()> {
    let stored_url = stored.map(|stored| stored.url.as_str());
    let moved = stored_url.is_some_and(|stored| !same_origin(stored, &input.url));
    input.url = restore_url("url", &input.url, stored_url)?;

    // Svix's API has no way to send the headers with a new URL.
    let headers_moved = moved && stored.is_some_and(|stored| !stored.svix);
    for (name, value) in input.headers.iter_mut().flatten() {
        let known = stored.and_then(|stored| headers::find(&stored.headers, name));
        restore_value(&format!("headers.{name}"), value, known, headers_moved.then_some("url"))?;
    }
    if let Some(auth) = &mut input.auth {
        restore_auth(auth, stored.and_then(|stored| stored.auth.as_deref().cloned()), moved)?;
    }
    if let Some(key) = input.tls.as_mut().and_then(|tls| tls.client_key.as_mut()) {
        let known = stored.and_then(|stored| stored.tls.as_ref()?.client_key.as_deref());
        restore_value("tls.clientKey", key, known, moved.then_some("url"))?;
    }
    if let Some(extra) = &mut input.extra_signature {
        let known = stored.and_then(|stored| Some(stored.extra_signature.as_ref()?.secret.as_str()));
        restore_value("extraSignature.secret", &mut extra.secret, known, moved.then_some("url"))?;
    }
    Ok(())
}

fn restore_auth(auth: &mut Auth, mut stored: Option<Auth>, url_moved: bool) -> Result<()> {
    let mut moved = url_moved.then_some("url");
    if let Auth::OAuth2(client) = auth {
        let stored = if let Some(Auth::OAuth2(stored)) = &stored { Some(stored) } else { None };
        let stored_url = stored.map(|stored| stored.token_url.as_str());
        if stored_url.is_some_and(|stored| !same_origin(stored, &client.token_url)) {
            moved = Some("auth.tokenUrl");
        }
        client.token_url = restore_url("auth.tokenUrl", &client.token_url, stored_url)?;
        for (name, value) in client.parameters.iter_mut().flatten() {
            let known = stored.and_then(|stored| stored.parameters.as_ref()?.get(name));
            restore_value(&format!("auth.parameters.{name}"), value, known.map(String::as_str), moved)?;
        }
    }
    if matches!(auth, Auth::Basic { username, password } if username == MASK && !password.is_empty()) {
        // Beside a password, reads would show it.
        return Err(Error::invalid("auth.username: is masked; give it again with the password"));
    }
    if let Some(token) = session_token(auth) {
        let known = stored.as_mut().and_then(session_token);
        restore_value("auth.sessionToken", token, known.map(|token| token.as_str()), moved)?;
    }
    let (field, value) = auth_secret(auth);
    let known = stored.as_mut().map(auth_secret).filter(|(stored_field, _)| *stored_field == field);
    restore_value(field, value, known.map(|(_, value)| value.as_str()), moved)
}

fn auth_secret(auth: &mut Auth) -> (&'static str, &mut String) {
    match auth {
        // With no password, the user name is an API key.
        Auth::Basic { username, password } if password.is_empty() => ("auth.username", username),
        Auth::Basic { password, .. } => ("auth.password", password),
        Auth::Bearer { token } => ("auth.token", token),
        Auth::OAuth2(client) => ("auth.clientSecret", &mut client.client_secret),
        Auth::Aws(keys) => ("auth.secretAccessKey", &mut keys.secret_access_key),
    }
}

fn session_token(auth: &mut Auth) -> Option<&mut String> {
    if let Auth::Aws(keys) = auth { keys.session_token.as_mut() } else { None }
}

/// `moved` names the URL that now leads to another origin, if one does.
fn restore_value(field: &str, value: &mut String, known: Option<&str>, moved: Option<&str>) -> Result<()> {
    if value == MASK {
        *value = unmasked(field, known, moved)?.to_owned();
    }
    Ok(())
}

fn unmasked<T>(field: &str, known: Option<T>, moved: Option<&str>) -> Result<T> {
    match (known, moved) {
        (Some(known), None) => Ok(known),
        (Some(_), Some(url)) => Err(Error::invalid(format!(
            "{field}: {url} moves to another origin, so give these credentials again, or remove them"
        ))),
        (None, _) => Err(Error::invalid(format!("{field}: is masked, but no value is stored; give the real one"))),
    }
}

/// A URL that cannot be read counts as another origin, whatever a later step makes of it.
fn same_origin(a: &str, b: &str) -> bool {
    matches!((UrlParts::parse(a.trim()), UrlParts::parse(b.trim())), (Ok(a), Ok(b)) if a.has_origin_of(&b))
}

/// The URL with its user, its password and its secret-looking query values masked; as written, if it has none.
pub fn mask_url(text: &str) -> String {
    let Ok(mut parts) = UrlParts::parse(text) else { return text.to_owned() };
    let (original, url) = (parts.url.clone(), &mut parts.url);
    if has_userinfo(url) {
        set_userinfo(url, MASK, None);
    }
    if let Some(query) = original.query() {
        let pairs = query.split('&').map(|pair| match pair.split_once('=') {
            Some((ROUTING_KEY, _)) if Scheme::of(text).is_some() => pair.to_owned(),
            Some((name, value)) if !value.is_empty() && looks_secret(name) => format!("{name}={MASK}"),
            _ => pair.to_owned(),
        });
        url.set_query(Some(&pairs.collect::<Vec<_>>().join("&")));
    }
    if *url == original { text.to_owned() } else { parts.to_string() }
}

pub(super) fn restore_url(field: &str, text: &str, stored: Option<&str>) -> Result<String> {
    let text = text.trim();
    if let Some(stored) = stored.filter(|stored| mask_url(stored) == text) {
        return Ok(stored.to_owned());
    }
    let Ok(mut parts) = UrlParts::parse(text) else { return Ok(text.to_owned()) };
    let stored = stored.and_then(|stored| UrlParts::parse(stored).ok());
    let moved = stored.as_ref().is_some_and(|stored| !stored.has_origin_of(&parts)).then_some("it");
    let (stored, given, url) = (stored.map(|stored| stored.url), parts.url.clone(), &mut parts.url);

    if is_mask(given.username()) || given.password().is_some_and(is_mask) {
        let known = unmasked(field, stored.as_ref().filter(|stored| has_userinfo(stored)), moved)?;
        let user = if is_mask(given.username()) { known.username() } else { given.username() };
        set_userinfo(url, user, given.password().filter(|password| !is_mask(password)).or(known.password()));
    }
    if let Some(query) = given.query() {
        let mut known: Vec<&str> = stored.as_ref().and_then(Url::query).unwrap_or_default().split('&').collect();
        let pairs = query.split('&').map(|pair| {
            let Some((name, value)) = pair.split_once('=') else { return Ok(pair) };
            // A repeated name stands for the stored values in their order.
            let index = known.iter().position(|known| known.split_once('=').is_some_and(|(other, _)| other == name));
            let stored_pair = index.map(|index| known.remove(index));
            if is_mask(value) { unmasked(field, stored_pair, moved) } else { Ok(pair) }
        });
        url.set_query(Some(&pairs.collect::<Result<Vec<_>>>()?.join("&")));
    }
    Ok(if *url == given { text.to_owned() } else { parts.to_string() })
}

fn set_userinfo(url: &mut Url, user: &str, password: Option<&str>) {
    // These fail only for a URL that cannot have a user, and this one has.
    let _ = url.set_username(user);
    let _ = url.set_password(password);
}

fn is_mask(encoded: &str) -> bool {
    percent_decode_str(encoded).eq(MASK.bytes())
}

fn looks_secret(encoded_name: &str) -> bool {
    let name = percent_decode_str(encoded_name).decode_utf8_lossy().to_ascii_lowercase();
    SECRET_WORDS.iter().any(|word| name.contains(word))
}
