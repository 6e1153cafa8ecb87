//! `init`: a node's key, its card and a config to start from.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use eva_wire::{Fingerprint, Identity, Role};

use super::card::{Card, USUAL_CLIENT, check_name, full_address};
use crate::common::disk;
use crate::common::failure::{Result, refused, require};
use crate::config::contacts::{RELAY, port_of};
use crate::config::rewrite::Draft;

/// What [`init`] left in the folder.
#[non_exhaustive]
pub struct Setup {
    /// What the other nodes pin.
    pub fingerprint: Fingerprint,
    /// The file that holds it alone.
    pub fingerprint_file: PathBuf,
    /// The file that holds it with the node's role and address.
    pub card: PathBuf,
    /// The node's config.
    pub config: PathBuf,
    /// Whether the key was made just now.
    pub key_is_new: bool,
}

/// Makes whichever of `ROLE.key` and `ROLE.toml` is missing from `folder`, and writes `ROLE.card`
/// and `ROLE.fingerprint`. An existing key or config is never replaced.
///
/// A service's `address` goes into its card, and sets where it listens. With one, a new config is
/// empty. Without, it is the starter, which runs the demo's data on loopback. `name` is a client's.
pub fn init(role: Role, folder: &Path, address: Option<&str>, name: Option<&str>) -> Result<Setup> {
    let address = address.map(|address| full_address(address, role)).transpose()?;
    name.map(check_name).transpose()?;
    require(name.is_none() || role == Role::Client, || "only a client has a name".into())?;

    let [key, config, fingerprint_file, card] = ["key", "toml", "fingerprint", "card"]
        .map(|end| folder.join(format!("{}.{end}", role.name())));
    let unwritable = |error| refused(format!("cannot write to {}: {error}", folder.display()));
    disk::create_folder(folder, 0o777).map_err(unwritable)?;
    let key_is_new = !key.exists();
    if key_is_new {
        Identity::generate().and_then(|identity| identity.save(&key)).map_err(refused)?;
    }
    let fingerprint = Identity::load(&key).map_err(refused)?.fingerprint();
    disk::write(&fingerprint_file, &format!("{fingerprint}\n")).map_err(unwritable)?;
    if !config.exists() {
        let text = if address.is_some() { empty_config(role) } else { starter(role).into() };
        disk::write(&config, &text).map_err(unwritable)?;
    }
    if let Some(address) = &address {
        let mut draft = Draft::open(&config, role)?;
        draft.set(&[], "listen", listen_for(address));
        draft.save()?;
    }

    // A new key keeps the name and the address that the others know.
    let (old_name, old_address) =
        Card::read(&card).map_or((None, None), |old| (old.name, old.address));
    let name = name.map(String::from).or(old_name).unwrap_or(USUAL_CLIENT.into());
    let address = address.or(old_address).or_else(|| address_in(&config, role));
    let text =
        Card::new(role, (role == Role::Client).then_some(name), address, fingerprint).to_text();
    disk::write(&card, &text).map_err(unwritable)?;
    Ok(Setup { fingerprint, fingerprint_file, card, config, key_is_new })
}

fn starter(role: Role) -> &'static str {
    match role {
        Role::Cs => include_str!("../../configs/cs.toml"),
        Role::Alice => include_str!("../../configs/alice.toml"),
        Role::Bob => include_str!("../../configs/bob.toml"),
        Role::Client => include_str!("../../configs/client.toml"),
    }
}

fn empty_config(role: Role) -> String {
    let name = role.name();
    let (commands, state) = match role {
        Role::Cs => ("`trust` adds", String::new()),
        _ => ("`trust`, `add-data` and `grant` add", format!("state = \"{name}-state\"\n")),
    };
    format!(
        "# The config of {role}. Whatever it does not grant is refused. {commands} to it.\n\
         # Paths are relative to this file. docs/configuration.md lists every key.\n\
         version = 2\nkey = \"{name}.key\"\n{state}"
    )
}

/// Others may know a host by an address that is not its own, so it listens on all but for loopback.
fn listen_for(address: &str) -> String {
    let Some(port) = port_of(address) else { return RELAY.into() };
    match address.parse::<SocketAddr>() {
        Ok(own) if own.ip().is_loopback() => address.into(),
        Ok(SocketAddr::V6(_)) => format!("[::]:{port}"),
        _ if address.starts_with("localhost:") => address.into(),
        _ => format!("0.0.0.0:{port}"),
    }
}

/// Where the config listens, if that is an address that others could dial.
fn address_in(config: &Path, role: Role) -> Option<String> {
    let draft = Draft::open(config, role).ok()?;
    let listen = draft.get(&["listen"])?.as_str()?;
    let is_everywhere = listen.parse::<SocketAddr>().is_ok_and(|own| own.ip().is_unspecified());
    full_address(listen, role).ok().filter(|_| !is_everywhere)
}
