//! A node's key, and the fingerprint by which others know it.

use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::{fmt, io};

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

const FIRST_LINE: &str = "EVA-S2PLoR node key, format version 1";
const LARGEST_FILE: u64 = 64 << 10;

/// A key that cannot be made, saved or loaded, or text that is no fingerprint.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct KeyError(String);

/// An Ed25519 key with a certificate that it signed itself.
#[derive(Clone)]
pub struct Identity {
    pem: Arc<Zeroizing<String>>,
    pub(crate) key: Arc<CertifiedKey>,
}

impl Identity {
    /// A new key from the operating system's randomness.
    pub fn generate() -> Result<Identity, KeyError> {
        let make = || -> Result<Identity, Box<dyn std::error::Error>> {
            let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519)?;
            let certificate = rcgen::CertificateParams::default().self_signed(&key)?.pem();
            let key = Zeroizing::new(key.serialize_pem());
            Ok(Identity::parse(format!("{FIRST_LINE}\n{certificate}{}", *key).into())
                .ok_or("it is unusable")?)
        };
        make().map_err(|error| KeyError(format!("cannot make a key: {error}")))
    }

    /// Writes a file that only its owner can read. An existing file is an error.
    pub fn save(&self, path: &Path) -> Result<(), KeyError> {
        let write = || -> io::Result<()> {
            let mut file =
                OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
            file.write_all(self.pem.as_bytes())?;
            file.sync_all()?;
            // Until its folder is synced, a power cut can take the key's name with it.
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
            File::open(folder.unwrap_or(Path::new("."))).map_or(Ok(()), |folder| folder.sync_all())
        };
        write().map_err(|error| KeyError(format!("cannot write {}: {error}", path.display())))
    }

    /// Reads what [`Identity::save`] wrote.
    pub fn load(path: &Path) -> Result<Identity, KeyError> {
        let mut pem = Zeroizing::new(String::new());
        let read =
            File::open(path).and_then(|file| file.take(LARGEST_FILE).read_to_string(&mut pem));
        read.map_err(|error| KeyError(format!("cannot read {}: {error}", path.display())))?;
        Identity::parse(pem).ok_or_else(|| {
            KeyError(format!("{} is not a key file of format version 1", path.display()))
        })
    }

    fn parse(pem: Zeroizing<String>) -> Option<Identity> {
        pem.lines().next().filter(|&line| line == FIRST_LINE)?;
        let certificate = CertificateDer::from_pem_slice(pem.as_bytes()).ok()?;
        let key = PrivateKeyDer::from_pem_slice(pem.as_bytes()).ok()?;
        let key = CertifiedKey::from_der(vec![certificate], key, &crate::tls::provider()).ok()?;
        Some(Identity { pem: Arc::new(pem), key: Arc::new(key) })
    }

    /// What the other nodes pin.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&self.key.cert[0])
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Identity")
    }
}

/// The SHA-256 of a certificate, written as `sha256:` and 64 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Fingerprint([u8; 32]);

impl Fingerprint {
    pub(crate) fn of(certificate: &[u8]) -> Fingerprint {
        let digest = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, certificate);
        Fingerprint(digest.as_ref().as_chunks().0[0])
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("sha256:")?;
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl FromStr for Fingerprint {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<Fingerprint, KeyError> {
        let parse = || {
            let digits = text.strip_prefix("sha256:")?.chars().map(|c| c.to_digit(16));
            let digits: [u32; 64] = digits.collect::<Option<Vec<_>>>()?.try_into().ok()?;
            Some(Fingerprint(std::array::from_fn(|i| {
                (16 * digits[2 * i] + digits[2 * i + 1]) as u8
            })))
        };
        let advice = "a fingerprint is `sha256:` and 64 hexadecimal digits, as `init` prints it";
        parse().ok_or_else(|| KeyError(advice.into()))
    }
}

impl TryFrom<String> for Fingerprint {
    type Error = KeyError;

    fn try_from(text: String) -> Result<Fingerprint, KeyError> {
        text.parse()
    }
}

impl From<Fingerprint> for String {
    fn from(fingerprint: Fingerprint) -> String {
        fingerprint.to_string()
    }
}
