//! The options that simulate a network.

use std::time::Duration;

use clap::Args;
use eva_node::Network;

/// They apply to each link that this program dials.
#[derive(Args, Clone, Copy, Default)]
pub struct SimulatedNetwork {
    /// Simulate a network: delay each link that this program dials by N ms each way
    #[arg(long, value_name = "N", default_value = "0", value_parser = milliseconds)]
    latency_ms: Duration,
    /// Simulate a network: limit each link that this program dials to N Mbit/s each way
    #[arg(long, value_name = "N", value_parser = megabits)]
    bandwidth_mbit: Option<f64>,
}

impl From<SimulatedNetwork> for Network {
    fn from(options: SimulatedNetwork) -> Network {
        Network { latency: options.latency_ms, bandwidth_mbit: options.bandwidth_mbit }
    }
}

fn milliseconds(text: &str) -> Result<Duration, String> {
    let number = text.parse::<f64>().ok().filter(|number| (0.0..=2000.0).contains(number));
    number.map(|number| Duration::from_secs_f64(number / 1e3)).ok_or("give 0 to 2000".into())
}

fn megabits(text: &str) -> Result<f64, String> {
    let number = text.parse::<f64>().ok().filter(|number| (0.1..=1e6).contains(number));
    number.ok_or("give 0.1 to 1000000".into())
}
