//! A simulated network delay beneath TLS.
//!
//! It runs on threads of its own, because tokio's timers round up to a millisecond.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::sync_channel;
use std::thread;
use std::time::{Duration, Instant};

const CHUNK_BYTES: usize = 128 << 10;
/// Up to 128 MiB can be on its way, which at 40 ms is more than loopback carries.
const CHUNKS_IN_FLIGHT: usize = 1024;

/// A socket like `socket`, but on which everything arrives `delay` later in either direction.
pub fn delayed(
    socket: tokio::net::TcpStream,
    delay: Duration,
) -> io::Result<tokio::net::UnixStream> {
    let far = socket.into_std()?;
    far.set_nonblocking(false)?;
    let (own, near) = UnixStream::pair()?;
    relay(near.try_clone()?, far.try_clone()?, delay, |far| far.shutdown(Shutdown::Both))?;
    relay(far, near, delay, |near| near.shutdown(Shutdown::Both))?;
    own.set_nonblocking(true)?;
    tokio::net::UnixStream::from_std(own)
}

/// Links never close halfway, so the end of either direction shuts down both, and all threads end.
fn relay<To: Write + Send + 'static>(
    mut from: impl Read + Send + 'static,
    mut to: To,
    delay: Duration,
    hang_up: fn(&To) -> io::Result<()>,
) -> io::Result<()> {
    let (sender, in_flight) = sync_channel::<(Instant, Vec<u8>)>(CHUNKS_IN_FLIGHT);
    thread::Builder::new().spawn(move || {
        let mut buffer = vec![0; CHUNK_BYTES];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            if sender.send((Instant::now() + delay, buffer[..length].to_vec())).is_err() {
                break;
            }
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
