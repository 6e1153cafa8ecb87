//! Links between nodes, as the protocols see them.

pub mod bundles;
pub mod channel;
pub mod peer;
pub mod seat;
pub mod traffic;
pub mod turns;
