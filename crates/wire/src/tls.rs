//! TLS 1.3 in which each side accepts only pinned keys. There is no authority, name or expiry.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::aws_lc_rs::{default_provider, kx_group};
use rustls::crypto::ring::cipher_suite::{
    TLS13_AES_128_GCM_SHA256, TLS13_CHACHA20_POLY1305_SHA256,
};
use rustls::crypto::{CryptoProvider, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::SingleCertAndKey;
use rustls::version::TLS13;
use rustls::{AlertDescription, OtherError, PeerIncompatible, ServerConfig, SignatureScheme};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName, Error};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio_rustls::{LazyConfigAcceptor, TlsConnector, TlsStream};

use crate::{Fingerprint, Identity};

/// rustls reads 4 KiB at a time and writes 64 KiB, which costs too many system calls.
const SOCKET_BUFFER: usize = 128 << 10;

/// Just under the longest record. At exactly 16 KiB, rustls copies every record between addresses
/// that are almost equal modulo 4 KiB, which some AMD CPUs do several times more slowly.
const RECORD_BYTES: usize = 16_000;

/// In a client's first flight, so that an owner can get ready for a job. It proves nothing.
const KNOCK: &[u8] = b"eva-job";
/// How long a refused caller gets to read the alert that says so.
const LINGER: Duration = Duration::from_millis(500);

/// What is wrong with a peer for which [`lacks_key_exchange`] holds.
pub const CLASSICAL: &str = "it has no post-quantum key exchange (X25519MLKEM768), and so is \
                             most likely of an older release: upgrade all four nodes together";

/// Anything that carries bytes both ways.
pub trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub type Stream = TlsStream<BufReader<Box<dyn Socket>>>;

/// There is one key exchange, so no peer can be talked down to a classical one. Recorded traffic
/// stays closed unless both X25519 and ML-KEM are broken.
pub fn provider() -> CryptoProvider {
    // ring's AES-GCM uses VAES without AVX-512 too, which more than halves its time there.
    let cipher_suites = vec![TLS13_AES_128_GCM_SHA256, TLS13_CHACHA20_POLY1305_SHA256];
    let kx_groups = vec![kx_group::X25519MLKEM768];
    CryptoProvider { cipher_suites, kx_groups, ..default_provider() }
}

pub fn client(
    provider: CryptoProvider,
    own: &Identity,
    server: Fingerprint,
) -> io::Result<ClientConfig> {
    let mut config = ClientConfig::builder_with_provider(provider.into())
        .with_protocol_versions(&[&TLS13])
        .map_err(io::Error::other)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Pinned(vec![server])))
        .with_client_cert_resolver(Arc::new(SingleCertAndKey::from(Arc::clone(&own.key))));
    config.max_fragment_size = Some(RECORD_BYTES);
    config.resumption = rustls::client::Resumption::disabled();
    Ok(config)
}

pub async fn connect(
    socket: Box<dyn Socket>,
    mut config: ClientConfig,
    knocks: bool,
) -> io::Result<Stream> {
    config.alpn_protocols.extend(knocks.then(|| KNOCK.to_vec()));
    // An address is not sent in the handshake, and the pin ignores it.
    let name = ServerName::from(std::net::Ipv4Addr::UNSPECIFIED);
    let socket = BufReader::with_capacity(SOCKET_BUFFER, socket);
    let connector = TlsConnector::from(Arc::new(config));
    let stream =
        connector.connect_with(name, socket, |tls| tls.set_buffer_limit(Some(SOCKET_BUFFER)));
    stream.await.map(Stream::from)
}

pub fn server(
    provider: CryptoProvider,
    own: &Identity,
    clients: Vec<Fingerprint>,
) -> io::Result<Arc<ServerConfig>> {
    let mut config = ServerConfig::builder_with_provider(provider.into())
        .with_protocol_versions(&[&TLS13])
        .map_err(io::Error::other)?
        .with_client_cert_verifier(Arc::new(Pinned(clients)))
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(Arc::clone(&own.key))));
    config.max_fragment_size = Some(RECORD_BYTES);
    config.send_tls13_tickets = 0;
    Ok(Arc::new(config))
}

/// Returns the stream, and the key that the client proved to hold.
pub async fn accept(
    socket: Box<dyn Socket>,
    config: &Arc<ServerConfig>,
    on_knock: impl FnOnce(),
) -> io::Result<(Stream, Fingerprint)> {
    let socket = BufReader::with_capacity(SOCKET_BUFFER, socket);
    let opening = LazyConfigAcceptor::new(rustls::server::Acceptor::default(), socket).await?;
    if opening.client_hello().alpn().is_some_and(|mut names| names.any(|name| name == KNOCK)) {
        on_knock();
    }
    let handshake = opening
        .into_stream_with(Arc::clone(config), |tls| tls.set_buffer_limit(Some(SOCKET_BUFFER)));
    let stream = match handshake.into_fallible().await {
        Ok(stream) => stream,
        Err((error, mut socket)) => {
            // A socket that is closed with data unread is reset, and the alert could be lost.
            let _ = socket.shutdown().await;
            let mut nowhere = tokio::io::sink();
            let _ =
                tokio::time::timeout(LINGER, tokio::io::copy_buf(&mut socket, &mut nowhere)).await;
            return Err(error);
        }
    };
    let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
    let fingerprint = Fingerprint::of(certificate.ok_or(io::ErrorKind::PermissionDenied)?);
    Ok((stream.into(), fingerprint))
}

/// Bytes that both ends of this session know, and that neither can bring about a second time.
pub fn nonce(stream: &Stream) -> io::Result<[u8; 16]> {
    const LABEL: &[u8] = b"EXPORTER-EVA-S2PLoR-nonce";
    let nonce = match stream {
        TlsStream::Client(tls) => tls.get_ref().1.export_keying_material([0; 16], LABEL, None),
        TlsStream::Server(tls) => tls.get_ref().1.export_keying_material([0; 16], LABEL, None),
    };
    nonce.map_err(io::Error::other)
}

/// The key that the other side showed, if a handshake failed because it is not pinned.
pub fn unknown_key(error: &io::Error) -> Option<Fingerprint> {
    match error.get_ref()?.downcast_ref()? {
        Error::InvalidCertificate(CertificateError::Other(OtherError(cause))) => {
            cause.downcast_ref().map(|NotPinned(key)| *key)
        }
        _ => None,
    }
}

/// Whether a handshake failed because the two sides have no key exchange in common.
pub fn lacks_key_exchange(error: &io::Error) -> bool {
    matches!(
        error.get_ref().and_then(|cause| cause.downcast_ref()),
        Some(
            Error::PeerIncompatible(PeerIncompatible::NoKxGroupsInCommon)
                | Error::AlertReceived(AlertDescription::HandshakeFailure)
        )
    )
}

pub fn is_alert(error: &io::Error) -> bool {
    matches!(error.get_ref().and_then(|cause| cause.downcast_ref()), Some(Error::AlertReceived(_)))
}

#[derive(Debug, thiserror::Error)]
#[error("{0} is not pinned")]
struct NotPinned(Fingerprint);

#[derive(Debug)]
struct Pinned(Vec<Fingerprint>);

type Signed = Result<HandshakeSignatureValid, Error>;

impl Pinned {
    fn check(&self, certificate: &CertificateDer<'_>) -> Result<(), Error> {
        let key = Fingerprint::of(certificate);
        if self.0.contains(&key) {
            Ok(())
        } else {
            Err(CertificateError::Other(OtherError(Arc::new(NotPinned(key)))).into())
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
            Err(PeerIncompatible::Tls12NotOffered.into())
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
