//! Gives each TLS handshake the settings of its endpoint.
//!
//! reqwest takes only a native-tls connector. That has no switch for partial chains, and building one parses the
//! system's roots twice, for some 70 ms. So there is one, which trusts nobody, and as a handshake starts OpenSSL calls
//! back to have its context replaced, as a server does for SNI. No other user of OpenSSL in the process is affected.

use std::ffi::{c_int, c_long, c_void};
use std::{
    cell::Cell,
    ptr::null_mut,
    sync::{Arc, LazyLock},
};

use native_tls::{Protocol, TlsConnector};
use openssl::ssl::{SslContext, SslRef, SslVerifyMode};
use openssl::x509::{X509Ref, X509VerifyResult};
use openssl::{error::ErrorStack, nid::Nid};
use openssl_sys as sys;
use url::Host;

use crate::model::endpoint::Origin;

const SSL_CB_HANDSHAKE_START: c_int = 0x10;
const SSL_CTRL_GET_TOTAL_RENEGOTIATIONS: c_int = 12;
/// A server may renegotiate to ask for the client's certificate. More would only keep this node computing.
const MAX_RENEGOTIATIONS: c_long = 2;

unsafe extern "C" {
    fn SSL_set_options(ssl: *mut sys::SSL, options: u64) -> u64;
    fn SSL_CTX_set_info_callback(
        context: *mut sys::SSL_CTX,
        callback: unsafe extern "C" fn(*mut sys::SSL, c_int, c_int),
    );
}

thread_local! {
    static NEWEST_CONTEXT: Cell<*mut sys::SSL_CTX> = const { Cell::new(null_mut()) };
}

tokio::task_local! {
    /// Of the connection that is being opened.
    pub static SETUP: Setup;
}

pub struct Setup {
    pub context: SslContext,
    pub origin: Arc<Origin>,
    pub offers_http2: bool,
    pub on_start: Box<dyn Fn() + Send>,
}

pub fn connector() -> Result<TlsConnector, String> {
    static CONNECTOR: LazyLock<Result<TlsConnector, String>> = LazyLock::new(build_connector);
    CONNECTOR.clone()
}

/// To be called once.
fn build_connector() -> Result<TlsConnector, String> {
    extern "C" fn note(
        context: *mut c_void,
        _: *mut c_void,
        _: *mut sys::CRYPTO_EX_DATA,
        _: c_int,
        _: c_long,
        _: *mut c_void,
    ) {
        NEWEST_CONTEXT.set(context.cast());
    }
    // There native-tls is not built on OpenSSL.
    if cfg!(target_vendor = "apple") {
        return TlsConnector::new().map_err(|error| error.to_string());
    }
    sys::init();
    // SAFETY: OpenSSL calls `note` for each new context, and that only stores the pointer.
    unsafe { sys::SSL_CTX_get_ex_new_index(0, null_mut(), Some(note), None, None) };
    let built =
        TlsConnector::builder().disable_built_in_roots(true).min_protocol_version(Some(Protocol::Tlsv12)).build();
    let (connector, context) = (built.map_err(|error| error.to_string())?, NEWEST_CONTEXT.replace(null_mut()));
    if context.is_null() {
        return Err("native-tls does not use OpenSSL on this system".into());
    }
    // SAFETY: `build` made this one context, and `connector` keeps it alive and has not been shared.
    unsafe {
        SSL_CTX_set_info_callback(context, on_state);
        // Halves the system calls for reading.
        sys::SSL_CTX_set_read_ahead(context, 1);
        // TLS 1.3 servers may ask for the client's certificate once they have seen the path.
        sys::SSL_CTX_set_post_handshake_auth(context, 1);
        // Servers that never renegotiate may lack RFC 5746.
        sys::SSL_CTX_set_options(context, sys::SSL_OP_LEGACY_SERVER_CONNECT);
    }
    Ok(connector)
}

unsafe extern "C" fn on_state(ssl: *mut sys::SSL, state: c_int, _: c_int) {
    if state == SSL_CB_HANDSHAKE_START {
        // SAFETY: OpenSSL passes a live `SSL`.
        unsafe {
            if sys::SSL_ctrl(ssl, SSL_CTRL_GET_TOTAL_RENEGOTIATIONS, 0, null_mut()) >= MAX_RENEGOTIATIONS {
                SSL_set_options(ssl, sys::SSL_OP_NO_RENEGOTIATION);
            }
        }
        // SAFETY: an `SslRef` is the `SSL` itself, which nothing else uses during the callback.
        let ssl = unsafe { &mut *ssl.cast::<SslRef>() };
        if let Ok(Err(error)) = SETUP.try_with(|setup| setup.apply(ssl)) {
            tracing::error!(%error, "cannot set up a TLS handshake, which will trust no certificate");
        }
    }
}

impl Setup {
    fn apply(&self, ssl: &mut SslRef) -> Result<(), ErrorStack> {
        (self.on_start)();
        ssl.set_alpn_protos(if self.offers_http2 { b"\x02h2\x08http/1.1" } else { b"\x08http/1.1" })?;
        if let Host::Domain(name) = &self.origin.host {
            ssl.set_hostname(name.trim_end_matches('.'))?;
        }
        let origin = self.origin.clone();
        ssl.set_verify_callback(SslVerifyMode::PEER, move |valid, chain| {
            let misnamed = matches!(
                chain.error().as_raw(),
                sys::X509_V_ERR_HOSTNAME_MISMATCH | sys::X509_V_ERR_IP_ADDRESS_MISMATCH
            );
            if !valid && misnamed && chain.current_cert().is_some_and(|leaf| is_for(leaf, &origin.host)) {
                chain.set_error(X509VerifyResult::OK);
                return true;
            }
            valid
        });
        ssl.set_ssl_context(&self.context)
    }
}

/// What curl accepts beyond OpenSSL's own check: an address as the common name where there are no alternative names,
/// a host with a final dot, and an underscore under a wildcard.
fn is_for(leaf: &X509Ref, host: &Host) -> bool {
    let text = host.to_string();
    let text = text.trim_matches(['[', ']']).trim_end_matches('.');
    let is_name = matches!(host, Host::Domain(_));
    let parent = text.split_once('.').map(|(_, parent)| parent).filter(|parent| is_name && parent.contains('.'));
    let fits = |name: &str| {
        name.eq_ignore_ascii_case(text)
            || name.strip_prefix("*.").zip(parent).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b))
    };
    match leaf.subject_alt_names() {
        Some(names) => is_name && names.iter().filter_map(|name| name.dnsname()).any(fits),
        None => (leaf.subject_name().entries_by_nid(Nid::COMMONNAME).last())
            .is_some_and(|name| name.data().to_string().is_ok_and(|name| fits(&name))),
    }
}
