//! A simulated network beneath TLS, with a delay and a limit on bandwidth.
//!
//! It runs on threads of its own, because tokio's timers round up to a millisecond.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::sync_channel;
use std::thread;
use std::time::{Duration, Instant};

use crate::tls::Socket;

const CHUNK_BYTES: usize = 128 << 10;
/// Up to 128 MiB can be on its way, which at 40 ms is more than loopback carries.
const CHUNKS_IN_FLIGHT: usize = 1024;
/// A limited link takes in this much ahead of its rate, so that a late wake-up costs no bandwidth.
const QUEUE: Duration = Duration::from_millis(20);
const PACKET_BYTES: usize = 1500;

/// What is simulated on each link that a node dials. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Network {
    /// The delay each way.
    pub latency: Duration,
    /// The most that a link carries each way, in Mbit/s. It must be positive.
    pub bandwidth_mbit: Option<f64>,
}

impl Network {
    /// `socket`, as it would be on this network.
    pub(crate) fn carry(self, socket: tokio::net::TcpStream) -> io::Result<Box<dyn Socket>> {
        if self == Network::default() {
            return Ok(Box::new(socket));
        }
        let far = socket.into_std()?;
        far.set_nonblocking(false)?;
        let (own, near) = UnixStream::pair()?;
        self.forward(near.try_clone()?, far.try_clone()?, |far| far.shutdown(Shutdown::Both))?;
        self.forward(far, near, |near| near.shutdown(Shutdown::Both))?;
        own.set_nonblocking(true)?;
        Ok(Box::new(tokio::net::UnixStream::from_std(own)?))
    }

    /// Links never close halfway, so the end of either direction shuts down both, and all threads
    /// end.
    fn forward<To: Write + Send + 'static>(
        self,
        mut from: impl Read + Send + 'static,
        mut to: To,
        hang_up: fn(&To) -> io::Result<()>,
    ) -> io::Result<()> {
        let (sender, in_flight) = sync_channel::<(Instant, Vec<u8>)>(CHUNKS_IN_FLIGHT);
        thread::Builder::new().spawn(move || {
            let (mut buffer, mut sent) = (vec![0; self.chunk_bytes()], Instant::now());
            while let Ok(length @ 1..) = from.read(&mut buffer) {
                sent = sent.max(Instant::now()) + self.time_to_send(length);
                if sender.send((sent + self.latency, buffer[..length].to_vec())).is_err() {
                    break;
                }
                thread::sleep(sent.saturating_duration_since(Instant::now() + QUEUE));
            }
        })?;
        thread::Builder::new().spawn(move || {
            let delivered = in_flight.into_iter().try_for_each(|(due, chunk)| {
                thread::sleep(due.saturating_duration_since(Instant::now()));
                to.write_all(&chunk)
            });
            // After a failed write the other direction still has that side's last words to deliver.
            delivered.and_then(|()| hang_up(&to))
        })?;
        Ok(())
    }

    fn bytes_per_second(self) -> f64 {
        self.bandwidth_mbit.map_or(f64::INFINITY, |mbit| mbit * 1e6 / 8.0)
    }

    fn time_to_send(self, bytes: usize) -> Duration {
        Duration::from_secs_f64(bytes as f64 / self.bytes_per_second())
    }

    /// A chunk arrives whole, so on a slow link it holds no more than a millisecond's worth.
    fn chunk_bytes(self) -> usize {
        ((self.bytes_per_second() / 1e3) as usize).clamp(PACKET_BYTES, CHUNK_BYTES)
    }
}
