//! Who may call the service, and the certificate that it shows them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use eva_wire::Https;
use tracing::warn;
use zeroize::Zeroizing;

use super::ScoringService;
use crate::common::failure::{Result, refused, require};

const LONGEST_TOKEN: usize = 4096;
const SHORTEST_SAFE_TOKEN: usize = 16;

pub struct Access {
    /// Two such hashes are compared in constant time.
    token: blake3::Hash,
    pub https: Option<Https>,
}

impl Access {
    pub fn read(settings: &ScoringService) -> Result<Access> {
        let https = settings.tls.as_ref().map(|[chain, key]| Https::load(chain, key)).transpose();
        Ok(Access { token: read_token(&settings.token_file)?, https: https.map_err(refused)? })
    }

    pub fn admits(&self, headers: &HeaderMap) -> bool {
        let shown =
            headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        shown.is_some_and(|(scheme, token)| {
            scheme.eq_ignore_ascii_case("bearer")
                && blake3::hash(token.trim().as_bytes()) == self.token
        })
    }
}

fn read_token(path: &Path) -> Result<blake3::Hash> {
    let (mut bytes, shown) = (Zeroizing::new(Vec::new()), path.display());
    let advice = "`openssl rand -hex 32` makes one";
    File::open(path)
        .and_then(|file| file.take(2 * LONGEST_TOKEN as u64).read_to_end(&mut bytes))
        .map_err(|error| refused(format!("cannot read the token in {shown}: {error}. {advice}")))?;
    let token = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii();
    require(
        (1..=LONGEST_TOKEN).contains(&token.len()) && token.iter().all(u8::is_ascii_graphic),
        || {
            format!(
                "{shown} must hold one token of 1 to {LONGEST_TOKEN} ASCII characters with no space, and not \
             in UTF-16: {advice}"
            )
        },
    )?;
    if token.len() < SHORTEST_SAFE_TOKEN {
        warn!("the token has fewer than {SHORTEST_SAFE_TOKEN} characters, and can be guessed");
    }
    Ok(blake3::hash(token))
}
