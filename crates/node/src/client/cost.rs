//! What a job took.

use eva_core::Party;
use serde::Serialize;

use crate::common::messages::Delivery;

/// What a job took, as counted while it ran.
#[derive(Default, Serialize)]
pub struct Cost {
    /// From the request to the verified result.
    pub seconds: f64,
    /// Protocol traffic among the CS, Alice and Bob.
    pub bytes: u64,
    /// Protocol messages among them.
    pub messages: u64,
    /// The longest chain of Alice–Bob messages in which each waits for the one before.
    pub flights: u64,
    /// Where the time went.
    pub stages: Stages,
    /// CPU seconds that all three nodes together spent on verification.
    pub verification_cpu_seconds: f64,
}

/// Seconds by stage. `offline` runs beside the others, which are those of the busier owner.
#[derive(Default, Serialize)]
pub struct Stages {
    /// Reading, matching and preparing the data.
    pub preparing: f64,
    /// The CS's CPU time.
    pub offline: f64,
    /// CPU time for the result.
    pub online: f64,
    /// CPU time for the checks.
    pub verification: f64,
    /// The rest of the protocol: waiting for messages, or for a core.
    pub waiting: f64,
}

impl Cost {
    pub(crate) fn of(owners: [&Delivery; 2]) -> Cost {
        let (cs, [alice, bob]) =
            (owners[Party::Alice.index()].cs_effort, owners.map(|own| own.effort));
        let traffic = cs.traffic.beside(alice.traffic).beside(bob.traffic);
        let busier = owners[usize::from(bob.times.busy() > alice.times.busy())];
        let times = busier.effort.times;
        Cost {
            seconds: 0.0,
            bytes: traffic.bytes,
            messages: traffic.messages,
            flights: traffic.flights,
            stages: Stages {
                preparing: busier.total_seconds - times.elapsed,
                offline: cs.times.busy(),
                online: times.computing,
                verification: times.verifying,
                waiting: (times.elapsed - times.busy()).max(0.0),
            },
            verification_cpu_seconds: [cs, alice, bob].iter().map(|own| own.times.verifying).sum(),
        }
    }
}
