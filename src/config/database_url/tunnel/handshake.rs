//! The TLS handshake that trusts a URL's own root alone.

use std::{pin::Pin, sync::Arc};

use anyhow::{Result, bail};
use openssl::ssl::{Ssl, SslContext, SslMethod, SslMode, SslVerifyMode, SslVersion};
use openssl::x509::verify::{X509CheckFlags, X509VerifyFlags};
use openssl::x509::{X509, X509Ref, X509StoreContextRef, X509VerifyResult};
use openssl_sys::{
    X509_V_ERR_CERT_NOT_YET_VALID, X509_V_ERR_CERT_SIGNATURE_FAILURE, X509_V_ERR_HOSTNAME_MISMATCH,
    X509_V_ERR_IP_ADDRESS_MISMATCH,
};
use tokio_openssl::SslStream;

use super::Socket;
use crate::config::database_url::tls::{Mode, Pem, Tls};

/// Not an `SslConnector`, which loads the system's roots.
pub fn context(tls: &Tls) -> Result<SslContext> {
    let mut context = SslContext::builder(SslMethod::tls_client())?;
    context.set_min_proto_version(Some(SslVersion::TLS1_2))?;
    context.set_mode(SslMode::ACCEPT_MOVING_WRITE_BUFFER | SslMode::ENABLE_PARTIAL_WRITE);
    // An intermediate, or the server's own certificate, may be the root.
    context.verify_param_mut().set_flags(X509VerifyFlags::PARTIAL_CHAIN)?;
    context.verify_param_mut().set_hostflags(X509CheckFlags::NO_PARTIAL_WILDCARDS);
    let roots = tls.root.as_ref().map_or(Ok(Vec::new()), Pem::certificates)?;
    roots.iter().try_for_each(|root| context.cert_store_mut().add_cert(root.clone()))?;
    context.set_verify_callback(SslVerifyMode::PEER, move |passed, check| passed || signed_by_any(&roots, check));
    if let Some((mut chain, key)) = tls.identity()? {
        context.set_certificate(&chain.remove(0))?;
        chain.into_iter().try_for_each(|issuer| context.add_extra_chain_cert(issuer))?;
        context.set_private_key(&key)?;
    }
    Ok(context.build())
}

/// Of roots that share a name, as those that MySQL generates do, OpenSSL tries only the first. Its other checks go on.
fn signed_by_any(roots: &[X509], check: &mut X509StoreContextRef) -> bool {
    let signed = |certificate: &X509Ref, root: &X509| {
        root.issued(certificate) == X509VerifyResult::OK
            && root.public_key().and_then(|key| certificate.verify(&key)).unwrap_or(false)
    };
    let found = check.error().as_raw() == X509_V_ERR_CERT_SIGNATURE_FAILURE
        && check.current_cert().is_some_and(|certificate| roots.iter().any(|root| signed(certificate, root)));
    if found {
        check.set_error(X509VerifyResult::OK);
    }
    found
}

pub async fn connect(tls: &Arc<Tls>, name: &str, socket: Socket) -> Result<SslStream<Socket>> {
    // Read anew, so that renewed files need no restart. A bundle of roots takes tens of milliseconds.
    let files = tls.clone();
    let context = tokio::task::spawn_blocking(move || context(&files)).await??;
    let (mut ssl, name) = (Ssl::new(&context)?, name.trim_end_matches('.'));
    let address = name.parse().ok();
    if address.is_none() {
        ssl.set_hostname(name)?;
    }
    match address {
        _ if tls.mode == Mode::VerifyCa => {}
        Some(address) => ssl.param_mut().set_ip(address)?,
        None => ssl.param_mut().set_host(name)?,
    }
    let mut stream = SslStream::new(ssl, socket)?;
    let Err(error) = Pin::new(&mut stream).connect().await else { return Ok(stream) };
    let result = stream.ssl().verify_result();
    let cause = match result.as_raw() {
        0 => error.to_string(),
        X509_V_ERR_HOSTNAME_MISMATCH | X509_V_ERR_IP_ADDRESS_MISMATCH => {
            format!("the server's certificate is not valid for name {name}")
        }
        X509_V_ERR_CERT_NOT_YET_VALID => "a certificate is not valid yet; check the clocks".into(),
        _ => format!("the server's certificate is refused: {result}"),
    };
    bail!("TLS failed, with {} as the only root: {cause}", tls.root.as_ref().map_or("sslrootcert", |root| &root.name))
}
