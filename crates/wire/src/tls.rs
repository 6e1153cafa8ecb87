//! TLS 1.3 in which each side accepts only pinned keys. There is no authority, name or expiry.

use std::io;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::ring::cipher_suite::{
    TLS13_AES_128_GCM_SHA256, TLS13_CHACHA20_POLY1305_SHA256,
};
use rustls::crypto::{CryptoProvider, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::SingleCertAndKey;
use rustls::version::TLS13;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName, Error};
use rustls::{ServerConfig, SignatureScheme};
use tokio::io::{AsyncRead, AsyncWrite, BufReader};
use tokio_rustls::{TlsAcceptor, TlsConnector, TlsStream};

use crate::{Fingerprint, Identity};

/// rustls reads 4 KiB at a time and writes 64 KiB, which costs too many system calls.
const SOCKET_BUFFER: usize = 128 << 10;

/// Just under the longest record. At exactly 16 KiB, rustls copies every record between addresses
/// that are almost equal modulo 4 KiB, which some AMD CPUs do several times more slowly.
const RECORD_BYTES: usize = 16_000;

pub trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub type Stream = TlsStream<BufReader<Box<dyn Socket>>>;

/// rustls marks this provider as deprecated because it has no post-quantum key exchange. The other
/// one needs a large C build, and matching IDs rests on elliptic curves in any case.
#[allow(deprecated)]
pub fn provider() -> CryptoProvider {
    let cipher_suites = vec![TLS13_AES_128_GCM_SHA256, TLS13_CHACHA20_POLY1305_SHA256];
    let kx_groups = vec![rustls::crypto::ring::kx_group::X25519];
    CryptoProvider { cipher_suites, kx_groups, ..rustls::crypto::ring::default_provider() }
}

pub async fn connect(
    socket: Box<dyn Socket>,
    own: &Identity,
    server: Fingerprint,
) -> io::Result<Stream> {
    let mut config = ClientConfig::builder_with_provider(provider().into())
        .with_protocol_versions(&[&TLS13])
        .map_err(io::Error::other)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Pinned(vec![server])))
        .with_client_cert_resolver(Arc::new(SingleCertAndKey::from(Arc::clone(&own.key))));
    config.max_fragment_size = Some(RECORD_BYTES);
    config.resumption = rustls::client::Resumption::disabled();
    // An address is not sent in the handshake, and the pin ignores it.
    let name = ServerName::from(std::net::Ipv4Addr::UNSPECIFIED);
    let socket = BufReader::with_capacity(SOCKET_BUFFER, socket);
    let connector = TlsConnector::from(Arc::new(config));
    let stream =
        connector.connect_with(name, socket, |tls| tls.set_buffer_limit(Some(SOCKET_BUFFER)));
    stream.await.map(Stream::from)
}

pub fn acceptor(own: &Identity, clients: Vec<Fingerprint>) -> io::Result<TlsAcceptor> {
    let mut config = ServerConfig::builder_with_provider(provider().into())
        .with_protocol_versions(&[&TLS13])
        .map_err(io::Error::other)?
        .with_client_cert_verifier(Arc::new(Pinned(clients)))
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(Arc::clone(&own.key))));
    config.max_fragment_size = Some(RECORD_BYTES);
    config.send_tls13_tickets = 0;
    Ok(Arc::new(config).into())
}

/// Returns the stream, and the key that the client proved to hold.
pub async fn accept(
    socket: Box<dyn Socket>,
    acceptor: &TlsAcceptor,
) -> io::Result<(Stream, Fingerprint)> {
    let socket = BufReader::with_capacity(SOCKET_BUFFER, socket);
    let stream =
        acceptor.accept_with(socket, |tls| tls.set_buffer_limit(Some(SOCKET_BUFFER))).await?;
    let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
    let fingerprint = Fingerprint::of(certificate.ok_or(io::ErrorKind::PermissionDenied)?);
    Ok((stream.into(), fingerprint))
}

#[derive(Debug)]
struct Pinned(Vec<Fingerprint>);

type Signed = Result<HandshakeSignatureValid, Error>;

impl Pinned {
    fn check(&self, certificate: &CertificateDer<'_>) -> Result<(), Error> {
        let is_pinned = self.0.contains(&Fingerprint::of(certificate));
        if is_pinned {
            Ok(())
        } else {
            Err(CertificateError::ApplicationVerificationFailure.into())
        }
    }
}

/// The part that the two traits have in common: the peer must sign with the pinned key.
macro_rules! signature_checks {
    () => {
        fn verify_tls13_signature(
            &self,
            message: &[u8],
            certificate: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Signed {
            let algorithms = provider().signature_verification_algorithms;
            verify_tls13_signature(message, certificate, signature, &algorithms)
        }

        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Signed {
            Err(rustls::PeerIncompatible::Tls12NotOffered.into())
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }
    };
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.check(certificate).map(|()| ServerCertVerified::assertion())
    }

    signature_checks!();
}

impl ClientCertVerifier for Pinned {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.check(certificate).map(|()| ClientCertVerified::assertion())
    }

    signature_checks!();
}
