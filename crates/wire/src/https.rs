//! Ordinary TLS 1.3, for a service whose callers are not nodes and pin no key.

use std::io;
use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::version::TLS13;
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;

use crate::tls::Socket;

/// A certificate chain and its key.
#[derive(Clone)]
pub struct Https(TlsAcceptor);

impl Https {
    /// Reads two PEM files. An error quotes neither.
    pub fn load(chain: &Path, key: &Path) -> io::Result<Https> {
        let unusable = |path: &Path, what: &str, error| {
            let cause = match error {
                rustls::pki_types::pem::Error::Io(error) => error.to_string(),
                _ => format!("it holds no {what} as PEM"),
            };
            io::Error::other(format!("cannot read {}: {cause}", path.display()))
        };
        let certificates = CertificateDer::pem_file_iter(chain)
            .and_then(Iterator::collect::<Result<Vec<_>, _>>)
            .map_err(|error| unusable(chain, "certificate", error))?;
        let secret = PrivateKeyDer::from_pem_file(key)
            .map_err(|error| unusable(key, "unencrypted private key", error))?;
        let config = ServerConfig::builder_with_provider(default_provider().into())
            .with_protocol_versions(&[&TLS13])
            .and_then(|own| own.with_no_client_auth().with_single_cert(certificates, secret))
            .map_err(|error| {
                let (chain, key) = (chain.display(), key.display());
                io::Error::other(format!(
                    "{chain} and {key} are not a certificate and its key: {error}"
                ))
            })?;
        Ok(Https(Arc::new(config).into()))
    }

    /// Shakes hands with a caller.
    pub async fn accept(&self, socket: TcpStream) -> io::Result<Box<dyn Socket>> {
        Ok(Box::new(self.0.accept(socket).await?))
    }
}
