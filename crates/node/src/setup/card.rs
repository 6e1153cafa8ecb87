//! A card: all that the other nodes need to know of one, in a file that is not secret.

use std::path::Path;

use eva_wire::{Fingerprint, Role};
use serde::Deserialize;
use toml_edit::Value;

use crate::common::failure::{Result, refused, require};
use crate::config::contacts::{RELAY, port_of, read_text, usual_port};

const VERSION: u32 = 1;
/// What the starter configs call their client.
pub const USUAL_CLIENT: &str = "analyst";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Card {
    #[serde(rename = "version")]
    _version: u32,
    pub role: Role,
    /// A client's.
    pub name: Option<String>,
    /// A service's, if it is known.
    pub address: Option<String>,
    pub fingerprint: Fingerprint,
}

impl Card {
    pub fn new(
        role: Role,
        name: Option<String>,
        address: Option<String>,
        key: Fingerprint,
    ) -> Card {
        Card { _version: VERSION, role, name, address, fingerprint: key }
    }

    /// A card comes from another organisation, so nothing in it is shown before it is checked.
    pub fn read(path: &Path) -> Result<Card> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let read = || {
            let text = read_text(path)?;
            // The parser would quote the file, which may be a key that was named by mistake.
            let no_card = |_| {
                refused(
                    "this is not a card, or it was altered: send the ROLE.card that `init` wrote, as a file",
                )
            };
            let Versioned { version } = toml::from_str(&text).map_err(no_card)?;
            require(version == VERSION, || {
                format!("this release reads cards of version {VERSION}, not {version}")
            })?;
            let mut card: Card = toml::from_str(&text).map_err(no_card)?;
            card.name.as_deref().map(check_name).transpose()?;
            card.address = card.address.map(|text| full_address(&text, card.role)).transpose()?;
            Ok(card)
        };
        read().map_err(|why: eva_wire::Failure| refused(format!("{}: {why}", path.display())))
    }

    pub fn to_text(&self) -> String {
        let fields = [
            ("role", Some(self.role.name().to_owned())),
            ("name", self.name.clone()),
            ("address", self.address.clone()),
            ("fingerprint", Some(self.fingerprint.to_string())),
        ];
        let line =
            |(key, text): (_, Option<String>)| Some(format!("{key} = {}\n", Value::from(text?)));
        format!(
            "# The card of an EVA-S2PLoR node, for the others to `trust`. It is not secret.\n\
             version = {VERSION}\n{}",
            String::from_iter(fields.into_iter().filter_map(line))
        )
    }
}

/// For a client or a data set.
pub fn check_name(name: &str) -> Result<()> {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "._-".contains(c));
    require(is_plain && name.starts_with(char::is_alphanumeric) && name.len() <= 100, || {
        "a name is up to 100 letters, digits, dots, dashes and underscores, and starts with a \
         letter or digit"
            .into()
    })
}

/// `relay`, or host:port with the role's usual port if there is none.
pub fn full_address(text: &str, role: Role) -> Result<String> {
    require(role != Role::Client, || "a client has no address, since no one dials it".into())?;
    if text == RELAY {
        require(role != Role::Cs, || {
            "the CS is the relay, and needs an address of its own".into()
        })?;
        return Ok(text.into());
    }
    let has_port = text.rsplit(']').next().is_some_and(|end| end.contains(':'));
    let address = if has_port { text.into() } else { format!("{text}:{}", usual_port(role)) };
    let host = address.rsplit_once(':').map_or("", |(host, _)| host);
    let is_name = !host.is_empty()
        && host.len() <= 253
        && host.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    let is_usable = is_name || address.parse::<std::net::SocketAddr>().is_ok();
    require(is_usable && port_of(&address).is_some_and(|port| port > 0), || {
        "an address is a host, host:port, [IPv6 address]:port, or `relay` for an owner".into()
    })?;
    Ok(address)
}
