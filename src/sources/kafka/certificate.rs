//! Why a broker's certificate was refused. librdkafka blames the CA, also for a wrong name or a certificate that has
//! expired, so the handshake is made once more to learn OpenSSL's verdict.

use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use openssl::ssl::{HandshakeError, SslConnector, SslMethod};
use openssl::x509::{X509, X509VerifyResult, store::X509StoreBuilder};
use rdkafka::ClientConfig;
use url::Url;

const TIMEOUT: Duration = Duration::from_secs(2);
const MAX_ADDRESSES: usize = 3;

/// Gives a better text for a connection's failure if it is about a certificate, and else the same.
pub fn explain(failure: String, config: &ClientConfig) -> String {
    if !failure.contains("certificate verify failed") {
        return failure;
    }
    verdict(&failure, config).unwrap_or_else(|error| {
        tracing::debug!(%error, "cannot tell why a Kafka broker's certificate was refused");
        failure
    })
}

fn verdict(failure: &str, config: &ClientConfig) -> Result<String> {
    // It begins with the broker's name, such as `sasl_ssl://host:9093/1`.
    let broker = failure.split_once("://").and_then(|(_, rest)| rest.split_once('/')).context("no broker is named")?.0;
    let url = Url::parse(&format!("kafka://{broker}"))?;
    let host = url.host_str().context("no host is named")?.trim_matches(['[', ']']);

    let mut connector = SslConnector::builder(SslMethod::tls_client())?;
    let ca = match config.get("ssl.ca.location") {
        Some(file) => Some(std::fs::read(file)?),
        None => config.get("ssl.ca.pem").map(Vec::from),
    };
    if let Some(ca) = ca {
        let mut store = X509StoreBuilder::new()?;
        X509::stack_from_pem(&ca)?.into_iter().try_for_each(|certificate| store.add_cert(certificate))?;
        connector.set_cert_store(store.build());
    }
    let checks_name = config.get("ssl.endpoint.identification.algorithm") != Some("none");
    let connector = connector.build().configure()?.verify_hostname(checks_name);

    let mut addresses = broker.to_socket_addrs()?.take(MAX_ADDRESSES);
    let socket = addresses.find_map(|address| TcpStream::connect_timeout(&address, TIMEOUT).ok());
    let socket = socket.context("the broker takes no connection")?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    socket.set_write_timeout(Some(TIMEOUT))?;
    let Err(HandshakeError::Failure(stream)) = connector.connect(host, socket) else { bail!("no refusal this time") };
    let verdict = stream.ssl().verify_result();
    ensure!(verdict != X509VerifyResult::OK, "the handshake failed for another cause");
    let advice = match verdict.as_raw() {
        openssl_sys::X509_V_ERR_HOSTNAME_MISMATCH | openssl_sys::X509_V_ERR_IP_ADDRESS_MISMATCH => {
            format!("it must name {host}")
        }
        openssl_sys::X509_V_ERR_CERT_HAS_EXPIRED | openssl_sys::X509_V_ERR_CERT_NOT_YET_VALID => {
            "check its dates and this host's clock".into()
        }
        _ => "ca_file must hold the CA that signed it".into(),
    };
    Ok(format!("the certificate of {broker} is refused ({}); {advice}", verdict.error_string()))
}
